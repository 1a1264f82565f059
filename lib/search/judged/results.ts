// What `search` and `matchAll` make of a match that V8 has found.
import { compact, type Match } from '../scan';
import type { Finder } from './finder';

/** What `exec` returns, with the match's place in the mapping instead of `index` and `input`. */
export interface RegExpMatch extends Array<string> {
  /** The text of the whole match. */
  0: string;
  /** The named groups, if the expression has any. */
  groups: Record<string, string> | undefined;
  /** The first byte of the match. */
  offset: number;
  /** Its length in bytes. */
  byteLength: number;
  /** Its expression's place in the array; 0 for a single one. */
  patternIndex: number;
}

/** A result's strings may stay slices of an excerpt that is no longer than this. */
const MOST_KEPT = 3072;

// To slice two joined strings, V8 first copies them into a new one.
const copyOf = (text: string): string => text && ` ${text}`.slice(1);

/** What `matchAll` yields for the `match` of a finder. */
export function regExpMatchOf(finder: Finder, match: RegExpExecArray): RegExpMatch {
  const { groups } = match;
  const copies = match.input.length > MOST_KEPT;
  const result = (copies ? match.map(copyOf) : match.slice()) as RegExpMatch;
  if (copies && groups) for (const name in groups) groups[name] = copyOf(groups[name]);
  result.groups = groups;
  result.offset = compact(finder.offset);
  result.byteLength = compact(finder.byteLength);
  result.patternIndex = finder.member.patternIndex;
  return result;
}

/** What `search` yields for the match of a finder. */
export function matchOf({ offset, byteLength, member }: Finder): Match {
  return {
    offset: compact(offset),
    length: compact(byteLength),
    patternIndex: member.patternIndex,
  };
}
