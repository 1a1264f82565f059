// Buffer finds a byte in a fifth of the time that any call to an addon takes. So a loop that keeps
// looking for one in the same aligned range gets a window on that range.
import { Buffer } from 'node:buffer';
import { Exposure, type NativeMapping } from '../base/addon/mappings';
import { native } from '../base/native';

const RANGE = 256 * 1024;
const USES_BEFORE_BUFFER = 32;
const NO_BYTES = Buffer.alloc(0);

/** The range of one mapping in which a byte was last looked for. */
export class NearbyBytes {
  private start = 0;
  private uses = 0;
  /** Empty until the range has been used enough, and again once it is detached. */
  private bytes: Buffer = NO_BYTES;

  constructor(
    private readonly mapping: { readonly native: NativeMapping; readonly length: number },
  ) {}

  /** The first `byte` from `from` to the end of its range. -1 if there is none, or no Buffer yet. */
  indexOf(byte: number, from: number): number {
    const found = this.covers(from) ? this.bytes.indexOf(byte, from - this.start) : -1;
    return found === -1 ? -1 : this.start + found;
  }

  /** As `indexOf`, back to the start of the range. */
  lastIndexOf(byte: number, from: number): number {
    const found = this.covers(from) ? this.bytes.lastIndexOf(byte, from - this.start) : -1;
    return found === -1 ? -1 : this.start + found;
  }

  private covers(offset: number): boolean {
    if (offset >= this.start && offset - this.start < this.bytes.length) return true;
    this.countUse(offset - (offset % RANGE));
    return false;
  }

  private countUse(start: number): void {
    this.bytes = NO_BYTES;
    this.uses = start === this.start ? this.uses + 1 : 1;
    this.start = start;
    if (this.uses < USES_BEFORE_BUFFER) return;
    this.uses = 0;
    const length = Math.min(RANGE, this.mapping.length - start);
    const window = native.window(this.mapping.native, start, length, Exposure.Internal);
    if (window !== undefined) this.bytes = Buffer.from(window);
  }
}
