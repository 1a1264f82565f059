// Finds the parts of a sparse file that a match can start in. Every match holds a byte that is not
// zero, so it must reach into data. In memory, reading a hole also fills it, so the zeros at each
// edge of the data are left out: scanning them would fill a little more of the hole each time.
import type { Range } from '../base/arguments';
import { native } from '../base/native';
import type { Core } from '../core/core';
import { compileNot } from './matchers';

/** Holes that are closer together than this cost more to skip than to read. */
const SMALLEST_STRIDE = 64 * 1024;
// Not a power of two, so that the probes do not keep step with the file's own records.
const LARGEST_STRIDE = 1024 * 1024 + 4096;
const LARGEST_PAGE = 2 << 20;

/** Skips the holes of one mapping, for matches that end by `end` and whose first `longest` bytes are not all zero. */
export class Holes {
  /** How far the scan of a match, and the page that it ends in, can reach into a hole. */
  private readonly edge: number;

  constructor(
    private readonly core: Core,
    private readonly longest: number,
    private readonly end: number,
  ) {
    this.edge = longest + LARGEST_PAGE;
  }

  /** The first part of [from, until), of at most `most` bytes, in which a match can start. */
  firstPart(from: number, until: number, most: number): Range | undefined {
    const { longest, edge } = this;
    const reach = Math.min(this.end, until + longest - 1);
    for (let data = this.seekData(from); data < reach;) {
      const limit = Math.min(this.end, data + most + 2 * edge);
      const hole = this.dataEnd(data, limit);
      const first = data > from ? this.afterZeros(data, Math.min(hole, data + edge)) : data;
      const last = hole < limit ? this.beforeZeros(Math.max(first, hole - edge), hole) : hole;
      if (first < last) {
        const start = Math.max(from, first - longest + 1);
        // Scanning a part may compare a whole pattern, which must not dwarf the part.
        const least = Math.max(SMALLEST_STRIDE, longest);
        const end = Math.min(Math.max(last, start + least), start + most, until);
        return start < end ? { start, end } : undefined;
      }
      data = this.seekData(hole);
    }
    return undefined;
  }

  private seekData(offset: number): number {
    try {
      return native.seekData(this.core.native, offset);
    } catch {
      // The caller's descriptor could not be opened again, and seeking on it would move it.
      return offset;
    }
  }

  // Asking for the next hole takes time in proportion to the data before it, which may be the whole
  // file. So it is asked for only once a probe has shown that one is near.
  private dataEnd(data: number, limit: number): number {
    let stride = SMALLEST_STRIDE;
    for (let at = data; at < limit - 1; stride = Math.min(2 * stride, LARGEST_STRIDE)) {
      const probe = Math.min(at + stride, limit - 1);
      if (this.seekData(probe) > probe) {
        const hole = native.seekHole(this.core.native, at);
        return hole > at ? Math.min(hole, probe) : probe;
      }
      at = probe;
    }
    return limit;
  }

  private afterZeros(from: number, until: number): number {
    const found = this.findNonZero(native.findFirstNearby, from, until);
    return found === -1 ? until : found;
  }

  private beforeZeros(from: number, until: number): number {
    const found = this.findNonZero(native.findLastNearby, from, until);
    return found === -1 ? from : found + 1;
  }

  private findNonZero(find: typeof native.findFirstNearby, from: number, until: number): number {
    const found = find(this.core.native, compileNot(0).matcher, from, until);
    this.core.check();
    return found;
  }
}
