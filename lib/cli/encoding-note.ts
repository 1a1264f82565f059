import type { Mapping } from '../index';
import type { Invocation } from './options';

const SAMPLE = 64 * 1024;

function refusalOfText(mapping: Mapping): string {
  try {
    mapping.lines();
    return '';
  } catch (error) {
    return (error as Error).message;
  }
}

/** Why text patterns may have missed in a file whose encoding was left to the command, if so. */
export function encodingNote(
  mapping: Mapping,
  invocation: Invocation,
  found: boolean,
): string | undefined {
  const texts = invocation.patterns.filter((pattern) => typeof pattern === 'string');
  if (texts.length === 0 || invocation.encoding !== undefined) return undefined;
  const wide = found ? undefined : /utf-16[lb]e|UTF-32/.exec(refusalOfText(mapping))?.[0];
  if (wide === 'UTF-32') return 'is UTF-32. Convert it to UTF-8, or give the bytes with -x';
  if (wide !== undefined)
    return `looks like UTF-16 without a byte-order mark. Try --encoding ${wide}`;
  if (texts.every((text) => Buffer.byteLength(text) === text.length)) return undefined;
  // The sample may end inside a character.
  const sample = mapping
    .toString('utf8', 0, SAMPLE)
    .slice(0, mapping.length > SAMPLE ? -1 : undefined);
  if (!sample.includes('\ufffd') || sample.includes('\0')) return undefined;
  return 'is not UTF-8, so letters outside ASCII may be missed. Try --encoding windows-1252, or its own';
}
