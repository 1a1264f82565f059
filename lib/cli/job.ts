// A command is a job that is run on each input, one portion at a time.
import type { Mapping } from '../index';
import { SAMPLE_BYTES } from '../text/encodings';
import type { Invocation } from './options';

/** The most bytes in a byte-order mark. */
export const LONGEST_BOM = 4;

/** A whole file, or what a pipe has brought, in a mapping whose first bytes are the input's own. */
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
  /** Prints what comes before all inputs. */
  beforeInputs?(): void;
  /** Starts on the input of that name. */
  begin(file: string): void;
  /** For a pipe: the offset before which no result can change, whatever bytes come next. */
  settledUntil(portion: Portion): number;
  /** Deals with a small file at once if it surely has no result. Otherwise returns false. */
  passesOver?(smallFile: Portion): boolean;
  /** Does the work on one portion. Resolves to false once it needs no more. */
  run(portion: Portion): Promise<boolean>;
  /** Prints what is printed once for the whole input. */
  finish?(): void;
  /** Prints what comes after all inputs. */
  afterInputs?(): void;
}

/** The `head` of an input that starts as `mapping` does. */
export function headOf(mapping: Mapping): Buffer {
  const head = Buffer.allocUnsafe(Math.min(mapping.length, SAMPLE_BYTES));
  mapping.copy(head);
  return head;
}

/** The range that the command line chooses in a file of `size` bytes. It may reach past that size. */
export function rangeIn(
  { start, end, length }: Invocation,
  size: number,
): { start: number; end: number } {
  const from = start < 0 ? Math.max(size + start, 0) : start;
  return { start: from, end: Math.max(Math.min(end, from + length), from) };
}
