// The `find` and `count` commands.
import type { AsyncSearchOptions, Mapping, Match, Signature } from '../index';
import type { Invocation } from './options';
import { type Output, printable } from './output';
import { encoderFor } from './text-encoder';

interface Plan {
  patterns: (Buffer | Signature)[];
  options: AsyncSearchOptions;
  /** Set where equal bytes are not yet equal text. */
  accepts?: (match: Match) => boolean;
}

function markedEncoding(mapping: Mapping): string | undefined {
  const mark = mapping.toString('hex', 0, 4);
  if (mark === 'fffe0000') return undefined; // UTF-32
  return mark.startsWith('fffe') ? 'utf-16le' : mark.startsWith('feff') ? 'utf-16be' : undefined;
}

function planFor(mapping: Mapping, invocation: Invocation, output: Output): Plan {
  const { start, end, ignoreCase } = invocation;
  const marked = markedEncoding(mapping);
  const encoder = encoderFor(invocation.encoding ?? marked ?? 'utf-8');
  const patterns = invocation.patterns.map((pattern) =>
    typeof pattern === 'string' ? encoder.encode(pattern) : pattern,
  );
  const onProgress = (done: number, total: number): void => {
    output.progress.update(done, total);
  };
  const options = { start, end, ignoreCase, onProgress };
  if (encoder.byteOrder === undefined || (marked === undefined && !ignoreCase))
    return { patterns, options };

  // In UTF-16, bytes also match across two characters, and case folds half of a character.
  const fold = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  const accepts = ({ offset, length, patternIndex }: Match): boolean => {
    const text = invocation.patterns[patternIndex];
    if (typeof text !== 'string') return true;
    if (marked !== undefined && offset % 2 === 1) return false;
    if (!ignoreCase) return true;
    const bytes = Buffer.from(mapping.toString('latin1', offset, offset + length), 'latin1');
    return (
      fold((encoder.byteOrder === 'be' ? bytes.swap16() : bytes).toString('utf16le')) === fold(text)
    );
  };
  return { patterns, options, accepts };
}

function matchesOf(mapping: Mapping, { patterns, options, accepts }: Plan): AsyncIterable<Match> {
  if (accepts === undefined) return mapping.searchAsync(patterns, options);
  // A rejected match must not hide a real one that it overlaps.
  return (async function* () {
    let free = 0;
    for await (const match of mapping.searchAsync(patterns, { ...options, overlapping: true })) {
      if (match.offset < free || !accepts(match)) continue;
      free = match.offset + match.length;
      yield match;
    }
  })();
}

function prefixOf(file: string, { files }: Invocation): string {
  return files.length > 1 ? `${printable(file)}:` : '';
}

/** Prints the offset of each match in one file. Returns whether there was any. */
export async function find(
  mapping: Mapping,
  file: string,
  invocation: Invocation,
  output: Output,
): Promise<boolean> {
  const prefix = prefixOf(file, invocation);
  const live = process.stdout.isTTY;
  let found = false;
  for await (const match of matchesOf(mapping, planFor(mapping, invocation, output))) {
    found = true;
    const full = invocation.json
      ? output.addJson({ file, ...match })
      : output.add(`${prefix}${match.offset}`);
    if (full || live) await output.flush();
  }
  return found;
}

/** Prints the number of matches in one file. Returns whether there was any. */
export async function count(
  mapping: Mapping,
  file: string,
  invocation: Invocation,
  output: Output,
): Promise<boolean> {
  const plan = planFor(mapping, invocation, output);
  let total = 0;
  if (plan.accepts === undefined) {
    total = await mapping.countAsync(plan.patterns, plan.options);
  } else {
    const matches = matchesOf(mapping, plan)[Symbol.asyncIterator]();
    while (!(await matches.next()).done) total++;
  }
  if (invocation.json) output.addJson({ file, count: total });
  else output.add(`${prefixOf(file, invocation)}${total}`);
  return total > 0;
}
