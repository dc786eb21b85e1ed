import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';

/** A test's name is that of its file, without folder or suffix. */
export const nameOf = (file) => basename(file).split('.')[0];

/** The paths of the files of tests in a folder. */
export const testsIn = (folder) =>
  readdirSync(folder)
    .filter((file) => file.includes('.test.'))
    .map((file) => join(folder, file));

/** The files that the command line names, by name or by path. If it names none, all of them. */
export function chosenAmong(files) {
  const [asked, known] = [process.argv.slice(2).map(nameOf), files.map(nameOf)];
  const unknown = asked.filter((name) => !known.includes(name));
  if (unknown.length > 0)
    throw new Error(`No test is named ${unknown.join(' or ')}. Choose from: ${known.join(', ')}.`);
  return files.filter((file) => asked.length === 0 || asked.includes(nameOf(file)));
}
