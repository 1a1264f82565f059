import { prefetchAsync } from '../access/prefetch';
import type { Range } from '../base/arguments';
import { nextTurn } from '../base/clock';
import type { Background } from '../search/scan';
import { BATCH_BYTES, type Text } from './text';

const LARGEST_PREFETCH = 4 << 20;

/** Keeps the event loop free while a text is read: it turns before each batch, and while the disk works. */
export class ReadAhead {
  private loaded: Range = { start: 0, end: 0 };
  private size = 2 * BATCH_BYTES;

  constructor(
    private readonly text: Text,
    private readonly direction: 'forward' | 'backward',
    private readonly background: Partial<Background> | undefined,
  ) {}

  /** Reports progress, and resolves once the batch at `position` is in RAM. False at the text's end. */
  async reach(position: number): Promise<boolean> {
    const { start, end } = this.text;
    const done = this.direction === 'forward' ? position - start : end - position;
    this.background?.report?.(done, end - start);
    const needed = this.from(position, BATCH_BYTES);
    if (needed.start >= needed.end) return false;
    if (needed.start >= this.loaded.start && needed.end <= this.loaded.end) {
      await nextTurn();
    } else {
      const range = (this.loaded = this.from(position, this.size));
      this.size = Math.min(this.size * 4, LARGEST_PREFETCH);
      await prefetchAsync(this.text.core, range.start, range.end, {
        signal: this.background?.signal,
      });
    }
    return true;
  }

  private from(position: number, bytes: number): Range {
    return this.direction === 'backward'
      ? { start: Math.max(position - bytes, this.text.start), end: position }
      : { start: position, end: Math.min(position + bytes, this.text.end) };
  }
}
