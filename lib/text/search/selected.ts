// What a search gives, in either direction.
import type { AsyncSource, Source } from '../../base/iterator';

/** A line that `searchLines` yields. */
export interface LineMatch {
  /** The line, without its ending. */
  text: string;
  /** Its first byte. */
  offset: number;
  /** Its number, from 1 at the first line of the range. With `reverse`, from -1 at the last. */
  lineNumber: number;
  /** Set on a line that is there only because of `before` or `after`. */
  isContext?: true;
}

/** The lines that a pattern selects. */
export interface SelectedLines extends Source<LineMatch>, AsyncSource<LineMatch> {
  /** No line that a later refill finds lies wholly on the near side of this offset. */
  readonly searched: number;
  release(): void;
}
