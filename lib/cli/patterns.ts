// Tells the patterns on a command line from the files.
import { existsSync, readFileSync } from 'node:fs';
import { hex, mapAnonymous, type Signature } from '../index';
import { GivenExpression } from './expression';
import { usageError } from './help';

/** A pattern, and the text that it was given as. */
export type GivenPattern =
  | { kind: 'text'; source: string; value?: undefined }
  | { kind: 'expression'; source: string; value: GivenExpression }
  | { kind: 'signature'; source: string; value: Signature };

/** The patterns that are plain text. */
export const textsOf = (patterns: GivenPattern[]): string[] =>
  patterns.flatMap(({ kind, source }) => (kind === 'text' ? source : []));

/** The patterns that are expressions. */
export const expressionsOf = (patterns: GivenPattern[]): GivenExpression[] =>
  patterns.flatMap(({ kind, value }) => (kind === 'expression' ? value : []));

/** One part of a command line, as `parseArgs` gives it. */
type ParsedArgument = { kind: string; name?: string; value?: string | undefined };

// Read rather than mapped, since it may be a pipe. `lines` copes with however it was saved.
function patternsInFile(path: string): string[] {
  const bytes = readFileSync(path === '-' ? 0 : path);
  const text = mapAnonymous(bytes.length);
  text.write(bytes);
  try {
    const patterns = [...text.lines()].filter((line) => line !== '');
    if (patterns.length > 0) return patterns;
  } catch (cause) {
    const reason = (cause as Error).message.replace(/^'.*?' /, '').split('. ')[0];
    throw new Error(`${path} ${reason}. Save it as UTF-8`, { cause });
  } finally {
    text.close();
  }
  throw new Error(`${path} holds no patterns`);
}

function patternOf(source: string, kind: GivenPattern['kind']): GivenPattern {
  if (kind === 'signature') {
    try {
      return { kind, source, value: hex(source) };
    } catch (cause) {
      const hint = "-x takes bytes. To match whole lines as grep -x does, use -n -E '^...$'";
      throw new Error(`${(cause as Error).message}. ${hint}`, { cause });
    }
  }
  if (source === '') throw usageError('A pattern must not be empty');
  return kind === 'text' ? { kind, source } : { kind, source, value: new GivenExpression(source) };
}

/** The patterns in the order given, which decides between matches at one offset, and the files. */
export function splitOperands(
  tokens: ParsedArgument[],
  lines: boolean,
): { patterns: GivenPattern[]; files: string[] } {
  const count = (option: string): number => tokens.filter(({ name }) => name === option).length;
  const operands = tokens.filter(({ kind }) => kind === 'positional');
  // Even straight after -x, the last operand is a file if there is one of that name.
  const last = operands
    .slice(-1)
    .find(
      ({ value = '' }) =>
        value === '-' ||
        (count('hex') > 0 &&
          existsSync(value) &&
          operands.length + count('pattern') + count('file') > 1),
    );
  const signatures = new Set(
    tokens.filter(
      (token, at) =>
        token.kind === 'positional' && token !== last && tokens[at - 1]?.name === 'hex',
    ),
  );
  const textKind = count('regex') > 0 ? 'expression' : 'text';
  const kind = count('hex') > signatures.size ? 'signature' : textKind;
  const named = tokens.filter(
    (token) => token.name === 'pattern' || token.name === 'file' || signatures.has(token),
  );
  const given = new Set(named.length > 0 ? named : operands.slice(0, 1));
  const patterns = [...given].flatMap((token) => {
    const value = token.value ?? '';
    // As in grep, each line of a pattern is a pattern, since no line could hold them all.
    const splits = lines && kind !== 'signature' && !signatures.has(token) && /[^\n]/.test(value);
    const parts = splits ? value.split('\n').filter(Boolean) : [value];
    const sources = token.name === 'file' ? patternsInFile(value) : parts;
    return sources.map((source) => patternOf(source, signatures.has(token) ? 'signature' : kind));
  });
  if (patterns.length === 0) throw usageError('A pattern is needed');
  return {
    patterns,
    files: operands.filter((token) => !given.has(token)).map(({ value = '' }) => value),
  };
}
