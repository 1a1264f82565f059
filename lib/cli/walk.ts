// Turns the operands into the files to read.
import { type Dirent, fstatSync, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, sep } from 'node:path';
import { NOT_ASCII } from '../text/encodings';

/** A file to read, or why a folder could not be listed. Only a regular file is `isOneOfMany`. */
export type InputFile =
  { name: string; path: string | Buffer; isOneOfMany: boolean } | { name: string; error: unknown };

function unlessFailed<Result>(systemCall: () => Result): Result | undefined {
  try {
    return systemCall();
  } catch {
    return undefined;
  }
}

/** What `path` leads to. Undefined if that cannot be told, and opening it will say why. */
export const statusOf = (path: string | Buffer): Stats | undefined =>
  unlessFailed(() => statSync(path));

/** Whether the operand `file` is a folder. */
export const isFolder = (file: string): boolean => file !== '-' && !!statusOf(file)?.isDirectory();

// Tests for the file that takes the output, or `find -r x . > found` would find its own results.
function outputTest(): (path: string | Buffer, name: string) => boolean {
  // As bigints, since Windows' file numbers do not fit in a double.
  const output = unlessFailed(() => fstatSync(1, { bigint: true }));
  if (!output?.isFile() || output.ino === 0n) return () => false;
  // Where its one name is known, that saves a system call for each file.
  const known = output.nlink === 1n && unlessFailed(() => realpathSync('/proc/self/fd/1'));
  const ownName = known && !NOT_ASCII.test(known) && basename(known);
  return (path, name) => {
    const status =
      ownName && name !== ownName
        ? undefined
        : unlessFailed(() => statSync(path, { bigint: true }));
    return status?.dev === output.dev && status.ino === output.ino;
  };
}

// A name need not be UTF-8, so paths are kept with a character for each byte.
const bytesOf = (name: string | Buffer): string =>
  typeof name === 'string' && !NOT_ASCII.test(name) ? name : Buffer.from(name).toString('latin1');
const pathOf = (bytes: string): string | Buffer =>
  NOT_ASCII.test(bytes) ? Buffer.from(bytes, 'latin1') : bytes;

// As bytes only if a name is not UTF-8, since Bun then gives no file types.
function entriesOf(path: string | Buffer): Dirent<string | Buffer>[] {
  const entries = unlessFailed(() => readdirSync(path, { withFileTypes: true }));
  if (entries?.every(({ name }) => !name.includes('\ufffd'))) return entries;
  return readdirSync(path, { withFileTypes: true, encoding: 'buffer' });
}

// Sorted by the bytes of their names. Links are not followed.
function* filesBelow(
  folder: string,
  isOutput: ReturnType<typeof outputTest>,
): Generator<InputFile> {
  let entries;
  try {
    entries = entriesOf(pathOf(folder));
  } catch (error) {
    yield { name: pathOf(folder).toString(), error };
    return;
  }
  const parent = folder.endsWith(sep) ? folder : folder + sep;
  const named = entries.map((entry) => ({ name: bytesOf(entry.name), entry }));
  for (const { name, entry } of named.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = pathOf(parent + name);
    if (entry.isDirectory()) yield* filesBelow(parent + name, isOutput);
    else if (entry.isFile() && !isOutput(path, name))
      yield { name: path.toString(), path, isOneOfMany: true };
  }
}

/** The files that the operands name. If `recursive`, a folder gives the regular files below it. */
export function* inputFilesOf(operands: string[], recursive: boolean): Generator<InputFile> {
  for (const name of operands) {
    if (recursive && isFolder(name)) {
      yield* filesBelow(bytesOf(name), outputTest());
    } else {
      const isOneOfMany = operands.length > 1 && name !== '-' && !!statusOf(name)?.isFile();
      yield { name, path: name, isOneOfMany };
    }
  }
}
