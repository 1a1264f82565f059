// A pattern as it was at one moment, with all that has been compiled from it.
import { types } from 'node:util';
import { invalidType } from '../base/errors';
import { checkSource } from '../core/view-owners';
import { partsOf, Signature } from './hex';
import { JudgedExpression, JudgedPattern } from './judged/pattern';
import { Case, type Compiled, memoryOf, release } from './matchers';
import { checkMembers } from './members';
import { KeptExpression } from './regex/parse';
import { compileForSearch, compileJudged, textEncodingOf } from './strategies';

/** What a pattern is compiled to for one purpose. */
interface Use {
  /** What the addon holds for it, if anything. */
  compiled: Compiled | undefined;
  /** A judged pattern has a second matcher if some of its members do not need V8. */
  linear?: { compiled: Compiled } | undefined;
  /** About how many other bytes it holds, if they are many. */
  size?: number;
}

/** What `search` and the like can look for. */
type Searchable = Compiled | JudgedPattern;

/** About how many bytes a member, or a use, takes besides its contents. */
const OVERHEAD = 128;
/** About how many bytes a signature's tokens take for each character of its text. */
const BYTES_PER_SIGNATURE_CHARACTER = 32;
/** V8 copies a shorter part of a string. */
const SHORTEST_SLICE = 13;

// A slice of a string keeps the whole of that alive, and a property's name does not.
function flattened(text: string): string {
  if (text.length < SHORTEST_SLICE) return text;
  return Object.keys({ __proto__: null, [text]: 0 })[0];
}

function copyOf(member: unknown): unknown {
  if (typeof member === 'string') return flattened(member);
  if (!types.isUint8Array(member)) return member;
  // Another thread or process may change the caller's bytes, so they are read only here.
  const copy = new Uint8Array(member);
  checkSource(member);
  return copy;
}

function sizeOf(member: unknown): number {
  if (typeof member === 'string') return 2 * member.length;
  if (member instanceof KeptExpression) return 2 * member.source.length;
  if (member instanceof Signature)
    return BYTES_PER_SIGNATURE_CHARACTER * partsOf(member).text.length;
  return member instanceof Uint8Array ? member.length : 0;
}

function hasSameBytes(kept: Uint8Array, given: Uint8Array): boolean {
  if (kept.length !== given.length) return false;
  if (kept.length > 64) return Buffer.compare(kept, given) === 0;
  for (let at = 0; at < kept.length; at++) if (kept[at] !== given[at]) return false;
  return true;
}

/** Whether a member of a snapshot is the same as one that the user gave. */
export function isSameMember(kept: unknown, given: unknown): boolean {
  if (kept === given || typeof kept !== 'object') return kept === given;
  if (kept instanceof KeptExpression) return types.isRegExp(given) && kept.equals(given);
  if (kept instanceof Signature) {
    return given instanceof Signature && partsOf(given).text === partsOf(kept).text;
  }
  if (!(given instanceof Uint8Array || types.isUint8Array(given))) return false;
  if (!hasSameBytes(kept as Uint8Array, given)) return false;
  checkSource(given);
  return true;
}

/** A copy of a pattern. It starts with one holder, and frees what it compiled when the last lets go. */
export class Snapshot {
  /** Strings, byte values, bytes, signatures and `KeptExpression`s. */
  readonly members: readonly unknown[];
  /** About how many bytes it holds. */
  size = 0;
  /** Called with the bytes that a new use has added to `size`. */
  onGrowth: ((bytes: number) => void) | undefined = undefined;
  private holders = 1;
  private readonly uses = new Map<string, Use>();
  /** What `forSearch` was last asked, since a loop asks the same again. */
  private last: { encoding: BufferEncoding; letterCase: Case; pattern: Searchable } | undefined =
    undefined;

  /** Checks `given` as members whose text is in `encoding`, and copies them. */
  constructor(given: readonly unknown[], encoding: BufferEncoding) {
    const members = given.map((each) => (types.isRegExp(each) ? new KeptExpression(each) : each));
    checkMembers(members, encoding, Case.Exact);
    this.members = members.map(copyOf);
    for (const member of this.members) this.size += OVERHEAD + sizeOf(member);
  }

  /** The pattern as `search` takes it: compiled for a scan of raw bytes, unless it needs V8. */
  forSearch(encoding: BufferEncoding, letterCase: Case): Searchable {
    const { last } = this;
    if (last?.encoding === encoding && last.letterCase === letterCase) return last.pattern;
    const use = this.use(`search ${encoding} ${letterCase}`, () =>
      compileForSearch(checkMembers(this.members, encoding, letterCase), encoding),
    );
    const pattern = use instanceof JudgedPattern ? use : use.compiled;
    this.last = { encoding, letterCase, pattern };
    return pattern;
  }

  /** The pattern as `matchAll` takes it. */
  forGroups(encoding: BufferEncoding, letterCase: Case): JudgedPattern {
    return this.use(`groups ${encoding} ${letterCase}`, () => {
      const judged = checkMembers(this.members, encoding, letterCase).map((member, index) => {
        if (member.kind === 'expression')
          return new JudgedExpression(member, textEncodingOf(encoding), index);
        throw invalidType('regexp', 'a RegExp or an array of them', this.members[index]);
      });
      return compileJudged(judged, textEncodingOf(encoding));
    });
  }

  /** What `build` returned when `purpose` was first asked for. */
  use<Result extends Use>(purpose: string, build: () => Result): Result {
    const known = this.uses.get(purpose);
    if (known !== undefined) return known as Result;
    const use = build();
    this.uses.set(purpose, use);
    const bytes =
      OVERHEAD + memoryOf(use.compiled) + memoryOf(use.linear?.compiled) + (use.size ?? 0);
    this.size += bytes;
    this.onGrowth?.(bytes);
    return use;
  }

  /** Adds a holder, who must call `letGo` once. */
  hold(): this {
    this.holders++;
    return this;
  }

  /** Removes a holder. */
  letGo(): void {
    if (--this.holders > 0) return;
    for (const { compiled, linear } of this.uses.values())
      [compiled, linear?.compiled].forEach(release);
    this.uses.clear();
    this.last = undefined;
  }
}
