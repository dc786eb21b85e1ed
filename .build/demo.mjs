// Serves the lightning page on localhost. PORT chooses the port; 0 takes any free one.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, sep } from 'node:path';
import { inProject, refreshExamples } from './compile.mjs';

const TYPES = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };

function scriptsIn(folder, prefix) {
  return readdirSync(inProject(folder), { recursive: true })
    .filter((file) => file.endsWith('.js'))
    .map((file) => [`${prefix}/${file.replaceAll(sep, '/')}`, inProject(folder, file)]);
}

// An import map would be an inline script, which the policy forbids, so the server resolves the package's name.
const resolveImports = (text) =>
  text.replace(/from 'listener-support(\/\w+)?'/g, (_, entry = '/core') => `from '/package${entry}/index.js'`);

refreshExamples();
const files = new Map([
  ['/', inProject('examples/lightning/web/index.html')],
  ['/style.css', inProject('examples/lightning/web/style.css')],
  ...scriptsIn('.cache/examples/lightning', '/lightning'),
  ...scriptsIn('dist/esm', '/package'),
]);
const pages = new Map(
  [...files].map(([url, file]) => [
    url,
    { type: TYPES[extname(file)], text: resolveImports(readFileSync(file, 'utf8')) },
  ]),
);

const server = createServer((request, response) => {
  const page = pages.get(request.url.split('?')[0]);
  response.writeHead(page ? 200 : 404, {
    'Content-Type': `${page?.type ?? 'text/plain'}; charset=utf-8`,
    'Content-Security-Policy': "default-src 'self'; script-src 'self'; img-src data:",
  });
  response.end(page?.text ?? 'Not found');
});
server.on('error', (error) => {
  console.error(`${error.message}\nChoose another port: PORT=8081 npm run demo`);
  process.exit(1);
});
server.listen(Number(process.env.PORT ?? 8080), '127.0.0.1', () => {
  console.log(`Lightning is at http://localhost:${server.address().port}/ (Ctrl+C stops it)`);
});
