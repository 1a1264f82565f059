// Comparing and copying a few bytes, as a search in a sorted file does at each step. A call to the
// addon costs more than such work, so where the bytes have a DataView, plain loops do it.
import { native } from '../base/native';
import { LONGEST_DIRECT, type DataViews, GIB } from './data-views';

const IN_GIB = GIB - 1;

const staged = new Int32Array(LONGEST_DIRECT / 4);
const stagedBytes = new Uint8Array(staged.buffer);
/** The first so many of the staged bytes. */
const stagedParts = new Array<Uint8Array | undefined>(LONGEST_DIRECT + 1);
// Not the target's own, which could be anything.
const { set } = Uint8Array.prototype;

/**
 * Less than, equal to or more than 0, as `length` bytes from `from` sort against those of `target`
 * from `to`. The caller checks both ranges before, and the mapping after.
 */
export function compareShort(
  views: DataViews,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): number {
  const view = length <= LONGEST_DIRECT ? views.direct(from, length) : undefined;
  if (view === undefined) {
    if (length <= LONGEST_DIRECT) views.expectIndirect(from, length);
    else views.core.smallReads.expect(from, length);
    return native.compare(views.core.native, from, length, target, to);
  }
  const start = from & IN_GIB;
  for (let at = 0; at < length; at++) {
    const difference = view.getUint8(start + at) - target[to + at];
    if (difference !== 0) return difference;
  }
  return 0;
}

// Four words to a turn, since V8 checks both arrays again on each.
function stage(view: DataView, start: number, length: number): void {
  let at = 0;
  for (let word = 0; at + 16 <= length; at += 16, word += 4) {
    staged[word] = view.getInt32(start + at, true);
    staged[word + 1] = view.getInt32(start + at + 4, true);
    staged[word + 2] = view.getInt32(start + at + 8, true);
    staged[word + 3] = view.getInt32(start + at + 12, true);
  }
  for (; at + 4 <= length; at += 4) staged[at >> 2] = view.getInt32(start + at, true);
  for (; at < length; at++) stagedBytes[at] = view.getUint8(start + at);
}

/** Copies up to `LONGEST_DIRECT` bytes to `target`. The caller checks as for `compareShort`. */
export function copyShort(
  views: DataViews,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): void {
  // All is read before anything is written, since the target may show the same bytes.
  const view = views.direct(from, length);
  if (view === undefined) {
    views.expectIndirect(from, length);
    native.copyOut(views.core.native, from, length, stagedBytes);
  } else {
    stage(view, from & IN_GIB, length);
  }
  set.call(target, (stagedParts[length] ??= stagedBytes.subarray(0, length)), to);
}
