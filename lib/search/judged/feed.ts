// The matches of a scan in the addon, for a reader that must not wait for them by itself.
import type { Match, Scan } from '../scan';

/** Shows the scan's next match, or else how far it has come. */
export class Feed {
  private next: Match | undefined = undefined;
  private hasEnded = false;

  constructor(private readonly scan: Scan) {}

  /** Once `peek` has nothing, no other match starts before this. */
  get frontier(): number {
    return this.hasEnded ? Infinity : this.scan.position;
  }

  /** The next match, if it has been found. */
  peek(): Match | undefined {
    return (this.next ??= this.scan.ready ? this.scan.take() : undefined);
  }

  /** Passes over the next match. */
  drop(): void {
    this.next = undefined;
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
