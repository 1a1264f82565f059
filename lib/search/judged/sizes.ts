// The sizes of excerpts, and of what leads to them. No result depends on them.
import { oncePerThread } from '../../base/reloads';

/** All are in bytes, except `sample`. */
export interface Sizes {
  /** The usual excerpt. V8's strings are slices of it, so keeping one keeps all of it. */
  excerpt: number;
  /** How far an excerpt goes past the last place at which a match is expected to start. */
  margin: number;
  /** What is copied on each side of the bytes that are needed. */
  copied: number;
  /** How many of the filter's matches show whether it is worth its cost. */
  sample: number;
  /** The least for which it is left off if it is not. */
  pause: number;
}

/** Tests make them tiny. */
export function sizes(): Sizes {
  return oncePerThread('excerpt sizes', () => ({
    excerpt: 2048,
    margin: 128,
    copied: 256,
    sample: 128,
    pause: 256 << 10,
  }));
}
