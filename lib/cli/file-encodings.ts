// Chooses the encodings in which a file is searched, by --encoding and its byte-order mark (BOM).
import { markOf, standardName } from '../text/encodings';
import { usageError } from './help';
import type { Invocation } from './options';

/** Has `prepare` run once for each kind of byte-order mark, however many files there are. */
export function oncePerBom<Result>(
  prepare: (bomEncoding: string | undefined) => Result,
): (bomEncoding: string | undefined) => Result {
  const results = new Map<string | undefined, Result>();
  return (bomEncoding) => {
    if (!results.has(bomEncoding)) results.set(bomEncoding, prepare(bomEncoding));
    return results.get(bomEncoding) as Result;
  };
}

/** Whether a label says how the pattern is written, and not how the file is. */
export function isBinaryToText(label: string): label is 'hex' | 'base64' | 'base64url' {
  return label === 'hex' || label === 'base64' || label === 'base64url';
}

function nameOf(label: string): string {
  const name = isBinaryToText(label) ? label : standardName(label);
  if (name === undefined) throw usageError(`There is no encoding '${label}'`);
  return name;
}

/** The encoding that the file's byte-order mark names, if it can be read. */
export function bomEncodingOf(head: Buffer): string | undefined {
  const mark = markOf(head);
  return mark?.encoding === 'utf-32' ? undefined : mark?.encoding;
}

/**
 * The names of the encodings to look for. What was named wins, since a binary file may start with a
 * mark's bytes by chance. Lines are read as the library reads them, where the mark wins.
 */
export function encodingsFor(
  bomEncoding: string | undefined,
  { encodings, lines }: Invocation,
): string[] {
  if (encodings.length === 0) return [bomEncoding ?? 'utf-8'];
  const names = encodings.map((label) =>
    bomEncoding === 'utf-16be' && /^(utf-?16|ucs-?2|unicode)$/i.test(label)
      ? bomEncoding
      : nameOf(label),
  );
  return lines && bomEncoding !== undefined ? [bomEncoding] : [...new Set(names)];
}

/** The encoding in which the lines of a file are read. */
export function linesEncoding(head: Buffer, invocation: Invocation): string {
  if (invocation.encodings.length > 1) throw new Error('--lines reads one encoding at a time');
  const [name] = encodingsFor(bomEncodingOf(head), invocation);
  return isBinaryToText(name) ? 'utf-8' : name;
}

/** Whether an expression takes each byte for the character of that number, under these labels. */
export function isPlainLatin1(labels: string[]): boolean {
  return labels.length === 1 && /^(latin1|iso-8859-1)$/i.test(labels[0]);
}

/** The encoding in which expressions are matched, which can only be one of two. */
export function expressionEncoding(
  bomEncoding: string | undefined,
  { encodings }: Invocation,
): 'utf8' | 'latin1' {
  const labels = encodings.length === 0 ? [bomEncoding ?? 'utf-8'] : encodings;
  if (isPlainLatin1(labels)) return 'latin1';
  if (labels.length === 1 && nameOf(labels[0]) === 'utf-8') return 'utf8';
  throw new Error(
    `-E finds offsets in utf8 or latin1, not in ${labels.join(',')}. Add --lines to search any one encoding`,
  );
}
