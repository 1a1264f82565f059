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

/** Work that is done a step at a time, on this thread or with the event loop kept free. */
export interface Steps {
  /** Takes a step. False if none was left. */
  refill(): boolean;
  refillAsync(): Promise<boolean>;
  release(): void;
}

/** Selected lines, in either direction. */
export interface LineSource extends Source<LineMatch>, AsyncSource<LineMatch> {
  /** No line that a later refill finds lies wholly on the near side of this offset. */
  readonly searched: number;
  release(): void;
}
