import { LARGEST_COPIED_BY_WORD, LARGEST_SMALL_PART, Slabs } from '../slab';
import { FRAME_HEADER, frameBytes, type Ring } from './ring';

/** Copies messages out of a ring, as many at a time as the caller is sure to take. */
export class MessageCopier {
  private readonly slabs = new Slabs();
  private readonly slab = this.slabs.small;
  /** The frames that are copied and not yet handed out lie in the slab up to here. */
  private end = 0;
  /** A copied frame's position in the ring, minus its offset in the slab. */
  private shift = 0;

  constructor(private readonly ring: Ring) {}

  /**
   * The message of `length` bytes at `position`, in `into` if it fits there. The caller will take
   * all the frames in the `unread` bytes from there on, in order.
   */
  take(position: number, length: number, unread: number, into: Buffer | undefined): Buffer {
    const { slab } = this;
    // An empty Buffer may be a detached one, on which `subarray` throws.
    if (into !== undefined && into.length > 0 && length <= into.length) {
      this.end = 0;
      const message = into.subarray(0, length);
      this.ring.read(position + FRAME_HEADER, message);
      return message;
    }
    const frame = frameBytes(length);
    // After a call that was cut short, the next copy may be of another frame. And a caller that is
    // sure of only one frame may have lost it to another receiver since.
    const isCopied =
      unread > frame &&
      slab.next + frame <= this.end &&
      ((position - slab.next) | 0) === this.shift;
    if (!isCopied || slab.words.length === 0) {
      if (frame > LARGEST_SMALL_PART) return this.takeLarge(position, length, frame);
      this.fill(position, frame, unread);
    }
    return slab.take(frame, FRAME_HEADER, length);
  }

  private takeLarge(position: number, length: number, frame: number): Buffer {
    this.end = 0;
    const message = this.slabs.withRoomFor(frame).take(frame, 0, length);
    this.ring.read(position + FRAME_HEADER, message);
    return message;
  }

  private fill(position: number, frame: number, unread: number): void {
    const { slab, ring } = this;
    this.end = 0;
    slab.makeRoom(frame);
    const bytes = Math.min(unread, slab.bytes.length - slab.next);
    if (bytes > LARGEST_COPIED_BY_WORD) {
      ring.read(position, slab.bytes.subarray(slab.next, slab.next + bytes));
    } else {
      const { words, mask } = ring;
      const copy = slab.words;
      let to = slab.next >> 2;
      for (let at = 0; at < bytes; at += 8, to += 2) {
        const from = ((position + at) & mask) >> 2;
        copy[to] = words[from];
        copy[to + 1] = words[from + 1];
      }
    }
    this.shift = (position - slab.next) | 0;
    this.end = slab.next + bytes;
  }
}
