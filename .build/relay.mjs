// A relay on loopback in front of a database server, which a test can make hold back bytes or cut its connections.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** `url` leads through the relay. `onRequest` sees each chunk from a client before it is passed on, and drops it by returning `false`. */
export async function startRelay(target) {
  const { hostname, port } = new URL(target);
  const sockets = new Set();
  const silenced = new Set();
  let open = Promise.resolve();
  const relay = { onRequest() {} };
  const server = createServer((client) => {
    const upstream = connect(port, hostname);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      let passed = Promise.resolve();
      const inOrder = (action, gate = open) => (passed = passed.then(() => gate).then(action));
      sockets.add(from.setNoDelay());
      from.on('error', () => {}).on('close', () => inOrder(() => to.end()));
      from.on('data', (chunk) => {
        if (from === client && relay.onRequest(chunk.toString('latin1'), client) === false) return;
        if (!silenced.has(from)) inOrder(() => to.write(chunk));
      });
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return Object.assign(relay, {
    url: Object.assign(new URL(target), { port: server.address().port }).href,
    /** Passes no bytes until the result is called. The connections stay open. */
    hold() {
      let release;
      open = new Promise((resolve) => (release = resolve));
      return release;
    },
    /** As a firewall that has forgotten them. New connections work. */
    silenceOpenConnections: () => sockets.forEach((socket) => silenced.add(socket)),
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  });
}
