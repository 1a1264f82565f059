import { fstatSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, sep } from 'node:path';
import { NOT_ASCII } from '../text/encodings';

/** A file to read, or the error that kept a folder from being listed. */
export type Found = { name: string } & ({ path: string | Buffer } | { error: unknown });

/** What `work` returns, or undefined if it throws. */
export function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** What `path` leads to. Undefined if that cannot be told, and opening it will say why. */
export const statusOf = (path: string | Buffer): Stats | undefined => attempt(() => statSync(path));

/** Whether the operand `file` is a folder. */
export const isFolder = (file: string): boolean => file !== '-' && !!statusOf(file)?.isDirectory();

// As in `find -r x . > found`, which would otherwise find its own results.
function outputTest(): (path: string | Buffer, name: string) => boolean {
  // As bigints, since Windows' file numbers do not fit in a double.
  const output = attempt(() => fstatSync(1, { bigint: true }));
  if (!output?.isFile() || output.ino === 0n) return () => false;
  // Where its one name is known, that saves a system call for each file.
  const known = output.nlink === 1n && attempt(() => realpathSync('/proc/self/fd/1'));
  const ownName = known && !NOT_ASCII.test(known) && basename(known);
  return (path, name) => {
    const status =
      ownName && name !== ownName ? undefined : attempt(() => statSync(path, { bigint: true }));
    return status?.dev === output.dev && status.ino === output.ino;
  };
}

// A name need not be UTF-8, so paths are kept with a character for each byte.
const pathOf = (bytes: string): string | Buffer =>
  NOT_ASCII.test(bytes) ? Buffer.from(bytes, 'latin1') : bytes;

function* walk(folder: string, isOutput: ReturnType<typeof outputTest>): Generator<Found> {
  let entries;
  try {
    entries = readdirSync(pathOf(folder), { withFileTypes: true, encoding: 'buffer' });
  } catch (error) {
    yield { name: pathOf(folder).toString(), error };
    return;
  }
  const parent = folder.endsWith(sep) ? folder : folder + sep;
  const named = entries.map((entry) => ({ name: entry.name.toString('latin1'), entry }));
  for (const { name, entry } of named.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = pathOf(parent + name);
    if (entry.isDirectory()) yield* walk(parent + name, isOutput);
    else if (entry.isFile() && !isOutput(path, name)) yield { name: path.toString(), path };
  }
}

/** The regular files below a folder, sorted by the bytes of their names. Links are not followed. */
export function filesBelow(folder: string): Iterable<Found> {
  return walk(Buffer.from(folder).toString('latin1'), outputTest());
}
