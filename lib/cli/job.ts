import type { Mapping } from '../index';
import { SAMPLE_BYTES } from '../text/encodings';

/** A part of the input, in a mapping whose first bytes are the input's own. */
export interface Portion {
  mapping: Mapping;
  /** How many of the mapping's bytes are the input's. */
  size: number;
  /** The bytes by which the input's encoding shows. */
  head: Buffer;
  /** Added to an offset in the mapping, it gives the offset in the input. */
  base: number;
  /** What starts in [start, until) belongs to this portion. */
  start: number;
  until: number;
  /** Nothing may reach past here, which is at most `size`. */
  end: number;
}

/** One command's work, on each input in turn. */
export interface Job {
  /** How many bytes around a portion's own it looks at. */
  readonly margin: number;
  /** How many things it has found in this input. */
  readonly found: number;
  /** Starts on the input of that name. */
  begin(file: string): void;
  /** How far the input has settled: whatever starts before there is the same however it goes on. */
  settledUntil(portion: Portion): number;
  /** Does the work on one portion. Resolves to false once it needs no more. */
  run(portion: Portion): Promise<boolean>;
  /** Prints what is printed once for the whole input. */
  finish(): void;
}

/** The `head` of an input that starts as `mapping` does. */
export function headOf(mapping: Mapping): Buffer {
  const head = Buffer.allocUnsafe(Math.min(mapping.length, SAMPLE_BYTES));
  mapping.copy(head);
  return head;
}
