// The ranges of a text in which V8 must look for matches.
//
// The filter's matches do not overlap, so each stands for every offset that it covers. Where they
// lie close together V8 is quicker alone, and the filter is left off for a while.
import type { Compiled } from '../matchers';
import type { EncodedText } from './encoded-text';
import type { Feed } from './feed';
import type { JudgedPattern } from './pattern';
import { sizes } from './sizes';

/** The filter is left off if its matches are on average no more bytes apart than this. */
const DENSE = 384;
/** The pause doubles up to this while the matches stay dense. */
const LONGEST_PAUSE = 64 << 20;
/** It is also left off where the lead of a match may be longer than this. */
const LONGEST_LEAD = 4096;

/** One range at a time, in order. */
export class Candidates {
  /** No match starts between the last cursor and `start`, and any may from there to `end`. */
  start = 0;
  end = 0;
  private feed: Feed | undefined = undefined;
  private sampled = 0;
  private sampleStart = 0;
  private readonly sizes = sizes();
  private pause = this.sizes.pause;

  constructor(
    private readonly text: EncodedText,
    private readonly pattern: JudgedPattern,
    private readonly scanFrom: (filter: Compiled, from: number) => Feed,
  ) {}

  /** Whether the filter has read this range, which has then been brought into RAM. */
  get isFiltered(): boolean {
    return this.feed !== undefined;
  }

  /** Moves on to a range, perhaps empty, that ends after `cursor`. If it cannot, says what to refill. */
  seek(cursor: number): Feed | undefined {
    const { text } = this;
    const { compiled, lead } = this.pattern;
    if (compiled === undefined) this.end = text.end + 1;
    while (this.end <= cursor && compiled !== undefined) {
      if (this.feed === undefined) {
        this.feed = this.scanFrom(compiled, text.walkBack(lead, cursor, text.start));
        [this.sampled, this.sampleStart] = [0, cursor];
      }
      const { feed } = this;
      if (!feed.peek()) {
        // A match that the filter has yet to find starts no earlier than its own does.
        this.start = this.end = feed.offset;
        return this.end <= cursor ? feed : undefined;
      }
      feed.drop();
      this.start = feed.offset;
      this.end = feed.offset + feed.length;
      if (lead.length > 0) this.addLead(cursor);
      if (++this.sampled === this.sizes.sample) this.review(cursor);
    }
    return undefined;
  }

  /** Stops the filter's scan. */
  release(): void {
    this.feed?.release();
    this.feed = undefined;
  }

  private addLead(cursor: number): void {
    const limit = Math.min(this.end + LONGEST_LEAD, this.text.end);
    this.end = this.text.walkOn(this.pattern.lead, this.end, limit) + 1;
    if (this.end > limit) this.leaveOff(cursor);
  }

  private review(cursor: number): void {
    if (this.start - this.sampleStart < DENSE * this.sampled) {
      this.leaveOff(cursor);
      this.pause = Math.min(2 * this.pause, LONGEST_PAUSE);
    } else {
      this.pause = this.sizes.pause;
    }
    [this.sampled, this.sampleStart] = [0, this.start];
  }

  private leaveOff(cursor: number): void {
    this.release();
    this.end = Math.max(this.end, cursor) + this.pause;
  }
}
