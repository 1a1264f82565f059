// `dump`.
import { hex } from '../index';
import { digitsFor, formatRow, ROW_BYTES, type HexRow } from './hex-view';
import type { Job, Portion } from './job';
import type { Invocation } from './options';
import { nameToShow, printable, type StandardOutput } from './output';

const BYTES_AT_ONCE = 64 * 1024;

/** Prints a hex view of each input. */
export class DumpJob implements Job {
  readonly margin = 0;
  /** A dump always counts as found. */
  readonly found = 1;
  private readonly bytes = Buffer.allocUnsafeSlow(BYTES_AT_ONCE);
  private file = '';
  private needsHeading = false;
  /** The last row that was printed, while squeezing. */
  private printed: Buffer | undefined = undefined;
  private isSqueezing = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly output: StandardOutput,
  ) {}

  begin(file: string): void {
    this.file = file;
    this.needsHeading = this.invocation.isNamed && !this.invocation.json;
    this.printed = undefined;
    this.isSqueezing = false;
  }

  // The last row is held back, since it is printed even if it repeats.
  settledUntil({ start, end }: Portion): number {
    return start + Math.floor((end - start - 1) / ROW_BYTES) * ROW_BYTES;
  }

  async run(portion: Portion): Promise<boolean> {
    const { mapping, base, start, until } = portion;
    const { invocation, output } = this;
    if (start > mapping.length) {
      throw new Error(
        `--start ${base + start} lies past the end of '${this.file}', which has ${base + mapping.length} bytes`,
      );
    }
    if (this.needsHeading) output.line(`${printable(nameToShow(this.file))}:`);
    this.needsHeading = false;
    const last = portion.end;
    const end = Math.min(last, until);
    const digits = digitsFor(base + end);
    const row: HexRow = { bytes: this.bytes, from: 0, length: 0, offset: 0 };
    for (let at = start; at < end; at = this.afterEqualRows(portion, at, Math.min(end, last - 1))) {
      const size = mapping.copy(this.bytes, 0, at, end);
      for (row.from = 0; row.from < size; row.from += ROW_BYTES, at += ROW_BYTES) {
        row.length = Math.min(ROW_BYTES, size - row.from);
        row.offset = base + at;
        if (!invocation.squeeze || !this.squeezes(row, base + last)) this.print(row, digits);
      }
      if (!output.isTerminal) output.progress.update(Math.min(at, end) - start, end - start);
    }
    return true;
  }

  private print(row: HexRow, digits: number): void {
    const { file, invocation, output } = this;
    if (invocation.json) {
      return output.json({
        file,
        offset: row.offset,
        hex: this.bytes.toString('hex', row.from, row.from + row.length),
      });
    }
    output.makeRoom();
    output.used = formatRow(row, digits, output.buffer, output.used);
  }

  // Whether the row repeats the one before, and so is left out. The first such prints the sign for it.
  private squeezes({ from, length, offset }: HexRow, end: number): boolean {
    const { file, invocation, output } = this;
    const repeats =
      offset + ROW_BYTES < end && this.printed?.compare(this.bytes, from, from + length) === 0;
    if (!repeats)
      this.bytes.copy((this.printed ??= Buffer.alloc(ROW_BYTES)), 0, from, from + length);
    else if (!this.isSqueezing && invocation.json) output.json({ file, offset, repeats: true });
    else if (!this.isSqueezing) output.line('*');
    return (this.isSqueezing = repeats);
  }

  // Rows of one byte are passed over by a search, which does not read holes.
  private afterEqualRows({ mapping }: Portion, at: number, limit: number): number {
    const { printed } = this;
    if (!this.isSqueezing || at >= limit || !printed?.every((byte) => byte === printed[0]))
      return at;
    const [other] = mapping.search(hex(`~${printed.toString('hex', 0, 1)}`), {
      start: at,
      end: limit,
    });
    return at + Math.floor(((other?.offset ?? limit) - at) / ROW_BYTES) * ROW_BYTES;
  }
}
