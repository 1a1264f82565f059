// The matches of the members that an automaton takes, in an array beside some that V8 judges.
//
// The scan lists them as if there were no others. Where one of V8's wins instead and ends inside a
// match of the list, the rest of that match is searched again, since the list lacks what starts there.
import type { Core } from '../../core/core';
import { firstMatch, type Match } from '../scan';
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
    const { start, end } = this.text;
    const starts = { start: from, end: Math.min(from + STEP, this.listedFrom) };
    const plan = { compiled: this.part.compiled, starts, start, end, threads: 1 };
    this.show(firstMatch(this.core, plan), starts.end);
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
