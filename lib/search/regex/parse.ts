// Reads a RegExp into a syntax tree, and refuses one that is too large to work on.
import type { AST } from '@eslint-community/regexpp';
import { mmapError } from '../../base/errors';
import { lazily } from '../../base/lazy';
import { DEEPEST_NESTING, LARGEST_PATTERN, tooLarge } from './limits';

/** What a RegExp says, apart from its state. */
export interface Expression {
  source: string;
  flags: string;
}

/** The flags that are in force at some place in an expression. */
export interface Flags {
  ignoreCase: boolean;
  multiline: boolean;
  dotAll: boolean;
  mode: '' | 'u' | 'v';
}

/** The escape for a code unit, or with a `mode` for any code point. */
export function unicodeEscape(value: number, mode: Flags['mode'] = ''): string {
  const digits = value.toString(16).padStart(4, '0');
  return mode === '' ? `\\u${digits}` : `\\u{${digits}}`;
}

const read = (regExp: RegExp, name: string): unknown => Reflect.get(RegExp.prototype, name, regExp);

/** The source of `regExp`, whatever its class or its own properties say. */
export function sourceOf(regExp: RegExp): string {
  return read(regExp, 'source') as string;
}

function flagLettersOf(regExp: RegExp): string {
  return (
    (read(regExp, 'ignoreCase') ? 'i' : '') +
    (read(regExp, 'multiline') ? 'm' : '') +
    (read(regExp, 'dotAll') ? 's' : '') +
    (read(regExp, 'unicode') ? 'u' : '') +
    (read(regExp, 'unicodeSets') ? 'v' : '') +
    (read(regExp, 'sticky') ? 'y' : '')
  );
}

/** What a RegExp said, less `d` and `g`. The RegExp itself will not do, since `compile` changes it. */
export class KeptExpression implements Expression {
  readonly source: string;
  readonly flags: string;

  constructor(regExp: RegExp) {
    this.source = sourceOf(regExp);
    this.flags = flagLettersOf(regExp);
  }

  /** Whether `regExp` says the same. */
  equals(regExp: RegExp): boolean {
    return sourceOf(regExp) === this.source && flagLettersOf(regExp) === this.flags;
  }
}

/** An expression as it is written, cut short for a message. */
export function show({ source, flags }: Expression): string {
  return `/${source.length > 60 ? `${source.slice(0, 60)}...` : source}/${flags}`;
}

/** Refuses the `y` flag, which means nothing in a search of a whole range. */
export function refuseSticky(expression: Expression): void {
  if (!expression.flags.includes('y')) return;
  const message = `${show(expression)} has the y flag, which only searchLines takes. Use ^ instead`;
  throw mmapError('UNSUPPORTED', message);
}

/** Whether the running engine may match more than the standard says, as Node 20 does. */
export function isMisread({ source, flags }: Expression): boolean {
  if (!flags.includes('v')) return false;
  // A negated class in a repeated group is negated again for each copy.
  if (source.includes('[^') && new RegExp('(?:s[^b]){2}', 'v').test('sbsb')) return true;
  // Single characters that \q lists out of order are missed by -- and &&.
  return source.includes('\\q{') && new RegExp('[\\q{b|a}--a]', 'v').test('a');
}

// Counted on the text, since the parser recurses too.
function nestingOf({ source, flags }: Expression): number {
  let [groups, classes, deepest] = [0, 0, 0];
  for (let at = 0; at < source.length; at++) {
    const character = source[at];
    if (character === '\\') at++;
    else if (character === '[' && (classes === 0 || flags.includes('v'))) classes++;
    else if (character === ']' && classes > 0) classes--;
    else if (character === '(' && classes === 0) groups++;
    else if (character === ')' && classes === 0) groups--;
    deepest = Math.max(deepest, groups + classes);
  }
  return deepest;
}

/** The syntax tree of `expression`, and its flags. */
export function parse(expression: Expression): { pattern: AST.Pattern; flags: Flags } {
  const { source, flags } = expression;
  if (source.length > LARGEST_PATTERN) {
    throw tooLarge(show(expression), `an expression has at most ${LARGEST_PATTERN} characters`);
  }
  if (nestingOf(expression) > DEEPEST_NESTING) {
    throw tooLarge(show(expression), `groups and classes nest at most ${DEEPEST_NESTING} deep`);
  }
  const mode = flags.includes('v') ? 'v' : flags.includes('u') ? 'u' : '';
  const { RegExpParser } = lazily('@eslint-community/regexpp');
  try {
    const options = { unicode: mode === 'u', unicodeSets: mode === 'v' };
    return {
      pattern: new RegExpParser().parsePattern(source, 0, source.length, options),
      flags: {
        ignoreCase: flags.includes('i'),
        multiline: flags.includes('m'),
        dotAll: flags.includes('s'),
        mode,
      },
    };
  } catch (cause) {
    const message = `${show(expression)} has syntax that is newer than mmapkit. Use searchLines`;
    throw Object.assign(mmapError('UNSUPPORTED', message), { cause });
  }
}
