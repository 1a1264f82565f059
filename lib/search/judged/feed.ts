// The matches of a scan in the addon, for a reader that must not wait for them by itself.
import { compact, type Scan } from '../scan';

/** Shows the scan's next match, or else how far it has come. */
export class Feed {
  /** After `peek`, no match is left before this offset. If it returned true, one starts here. */
  offset = 0;
  length = 0;
  patternIndex = 0;
  private hasMatch = false;
  private hasEnded = false;

  constructor(
    private readonly scan: Scan,
    private readonly end: number,
  ) {}

  /** Whether the next match has been found. */
  peek(): boolean {
    const { scan } = this;
    if (this.hasMatch) return true;
    if (!scan.ready) {
      this.offset = this.hasEnded ? this.end + 1 : compact(scan.position);
      return false;
    }
    ({ offset: this.offset, length: this.length, patternIndex: this.patternIndex } = scan.take());
    return (this.hasMatch = true);
  }

  /** Passes over that match. */
  drop(): void {
    this.hasMatch = false;
  }

  refill(): void {
    this.hasEnded = !this.scan.refill();
  }

  async refillAsync(): Promise<void> {
    this.hasEnded = !(await this.scan.refillAsync());
  }

  release(): void {
    this.scan.release();
  }
}
