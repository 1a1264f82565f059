// The matches of the members that an automaton takes, in an array beside some that V8 judges.
//
// The scan lists them as if there were no others. Where one of V8's wins instead and ends inside a
// match of the list, the rest of that match is searched again, since the list lacks what starts there.
import { native } from '../../base/native';
import type { Core } from '../../core/core';
import { Listed, Result } from '../rounds';
import type { Match } from '../scan';
import type { EncodedText } from './encoded-text';
import type { Feed } from './feed';
import type { LinearPart } from './pattern';

/** The most that is searched again in one step. */
const STEP = 1 << 20;

/** Goes forward through a text. */
export class LinearMembers {
  /** No match starts between the last cursor and here. If there is a `match`, it starts here. */
  position = -1;
  match: Match | undefined = undefined;
  /** The list is complete only from here on. */
  private listedFrom = 0;

  constructor(
    private readonly core: Core,
    private readonly text: EncodedText,
    private readonly part: LinearPart,
    private readonly feed: Feed,
  ) {}

  /** Finds a match from `cursor` on, or moves past it. If it cannot, says what to refill. */
  seek(cursor: number): Feed | undefined {
    if (this.position >= (this.match === undefined ? cursor + 1 : cursor)) return undefined;
    const { feed } = this;
    for (; feed.peek() && feed.offset < cursor; feed.drop()) {
      this.listedFrom = feed.offset + feed.length;
    }
    if (!feed.peek() && feed.offset <= cursor) return feed;
    if (cursor < this.listedFrom) this.searchAgain(cursor);
    else this.show(feed.peek() ? feed : undefined, feed.offset);
    return undefined;
  }

  /** Stops the scan. */
  release(): void {
    this.feed.release();
  }

  private searchAgain(from: number): void {
    const { core, text } = this;
    const { matcher, owners } = this.part.compiled;
    const until = Math.min(from + STEP, this.listedFrom);
    const range = { start: text.start, from, until, end: text.end };
    const manner = { threads: 1, copying: false, overlapping: false, limit: 1 };
    const result = native.scan(core.native, { matcher, ...range, ...manner });
    core.check();
    if (result[Result.Count] === 0) return this.show(undefined, until);
    const listed = result.subarray(Result.Matches);
    const patternIndex = owners?.[listed[Listed.Pattern]] ?? listed[Listed.Pattern];
    this.show(
      { offset: listed[Listed.Offset], length: listed[Listed.Length], patternIndex },
      until,
    );
  }

  private show(match: Match | undefined, frontier: number): void {
    this.position = match?.offset ?? frontier;
    this.match = match && {
      offset: match.offset,
      length: match.length,
      patternIndex: this.part.patternIndices[match.patternIndex],
    };
  }
}
