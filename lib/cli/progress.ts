import { isTerminal } from './terminal';

const QUIET_START = 500;
const REDRAW_AFTER = 100;
const BAR = 24;

/** A progress bar on standard error, shown only on a terminal and only for a long scan. */
export class Progress {
  /** Whether the bar can be shown at all. */
  readonly enabled = isTerminal(2) && process.env.TERM !== 'dumb';
  private nextDraw = Date.now() + QUIET_START;
  private width = 0;

  /** Redraws the bar, if it is time to. */
  update(done: number, total: number): void {
    if (!this.enabled || done === total || Date.now() < this.nextDraw) return;
    this.nextDraw = Date.now() + REDRAW_AFTER;
    const share = done / total;
    const bar = '#'.repeat(Math.floor(share * BAR)).padEnd(BAR, '-');
    const gibibytes = (bytes: number): string => (bytes / 2 ** 30).toFixed(1);
    const line = `[${bar}] ${Math.floor(share * 100)}% ${gibibytes(done)} of ${gibibytes(total)} GiB`;
    process.stderr.write(`\r${line.padEnd(this.width)}`);
    this.width = line.length;
  }

  /** Erases the bar. */
  clear(): void {
    if (this.width > 0) process.stderr.write(`\r${' '.repeat(this.width)}\r`);
    this.width = 0;
  }
}
