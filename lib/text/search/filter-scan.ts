// Has the addon scan a text for a filter, and reads the lines out of its results.
import type { Counted, Round } from '../../base/addon/scans';
import { native } from '../../base/native';
import type { Compiled } from '../../search/matchers';
import { BATCH, Result } from '../../search/rounds';
import { type Background, compact, RoundRunner } from '../../search/scan';
import type { Snapshot } from '../../search/snapshot';
import type { Text } from '../text';

/** The most bytes in a separator that the addon can count. */
const LONGEST_SEPARATOR = 8;

/** This many bytes of text count as one line against a round's limit, as in the addon. */
const ORDINARY_LINE = 64;
/** Lines are decoded this much at a time. Each is a slice of its excerpt, and keeps that alive. */
const EXCERPT_BYTES = 16 * 1024;

/** Where the addon says how many lines it only counted. The listed ones follow. */
const COUNTED = Result.Matches;

/** The layout of each line in what the addon returns. */
const enum Field {
  Offset,
  EndingsBefore,
  /** Where it ends in the round's text. If it is not there, the end of its match, negated. */
  End,
  Stride,
}

/** A match whose lines the addon did not copy out, since they are long or several. */
export interface LooseMatch {
  start: number;
  end: number;
  /** The number of the line in which it starts. */
  lineNumber: number;
}

/** What a scan for lines looks for. */
export interface FilterScanPlan {
  /** What holds `filter`, if anything must. */
  snapshot: Snapshot | undefined;
  filter: Compiled;
  threads: number;
  counted: Counted;
}

/** Whether the addon can find the text's endings. */
export function canScanLines({ endings }: Text): boolean {
  return endings.arePlainBytes && endings.separatorBytes.length <= LONGEST_SEPARATOR;
}

/** The lines of a text in which a filter matches, a batch at a time. One may come twice in a row. */
export class FilterScan extends RoundRunner {
  /** How many bytes follow each line in a batch. */
  readonly endingLength: number;
  /** How many lines the last batch has. */
  linesInBatch = 0;
  /** How many lines all rounds have counted instead of listing them. */
  counted = 0;
  /** The number of the line in which the last round began, and in which the next will. */
  private firstLine = 1;
  private nextLine = 1;
  /** Where the last batch starts in `result`, and where it starts and ends in the round's text. */
  private batchIndex = 0;
  private batchStart = 0;
  private batchEnd = 0;

  constructor(
    text: Text,
    { snapshot, filter, threads, counted }: FilterScanPlan,
    background: Background | undefined,
  ) {
    const { core, start, end } = text;
    const separator = text.endings.separatorBytes;
    // Holes cannot be skipped if they hold endings.
    const compiled = { ...filter, matchesZeros: filter.matchesZeros || separator.includes(0) };
    const plan = { snapshot, compiled, starts: { start, end }, end, threads, separator };
    super(core, { ...plan, counted, limit: BATCH }, background);
    this.endingLength = separator.length || 1;
  }

  /** The next of this round's results, if that is not in a batch. */
  takeLooseMatch(): LooseMatch | undefined {
    const { result, index } = this;
    if (result[index + Field.End] > 0) return undefined;
    this.index += Field.Stride;
    const lineNumber = this.firstLine + result[index + Field.EndingsBefore];
    return { start: result[index + Field.Offset], end: -result[index + Field.End], lineNumber };
  }

  /** The next of this round's lines, each followed by the separator or an LF. */
  takeBatch(): Buffer {
    const { result, index, batchEnd: start } = this;
    let stop = index + Field.Stride;
    for (; stop < result.length; stop += Field.Stride) {
      const end = result[stop + Field.End];
      if (end < 0 || end > start + EXCERPT_BYTES) break;
    }
    this.batchIndex = index;
    this.index = stop;
    this.linesInBatch = (stop - index) / Field.Stride;
    this.batchStart = start;
    this.batchEnd = result[stop - Field.Stride + Field.End];
    return Buffer.from(result.buffer, result.byteLength + start, this.batchEnd - start);
  }

  /** Where a line of the last batch starts in the mapping. */
  offsetOf(line: number): number {
    return compact(this.result[this.batchIndex + line * Field.Stride + Field.Offset]);
  }

  /** The number of a line of the last batch. */
  numberOf(line: number): number {
    const endings = this.result[this.batchIndex + line * Field.Stride + Field.EndingsBefore];
    return compact(this.firstLine + endings);
  }

  /** Where a line of the last batch ends in that batch, with its ending. */
  endOf(line: number): number {
    return (this.result[this.batchIndex + line * Field.Stride + Field.End] - this.batchStart) | 0;
  }

  protected run(round: Round, spare: ArrayBufferLike | undefined): Float64Array {
    return native.scanLines(this.core.native, round, spare);
  }

  protected begin(): number {
    const { result } = this;
    this.firstLine = this.nextLine;
    this.nextLine += this.count;
    this.batchEnd = 0;
    this.counted += result[COUNTED];
    this.index = COUNTED + 1;
    const lines = (result.length - this.index) / Field.Stride;
    for (let line = lines - 1; line >= 0; line--) {
      const end = result[this.index + line * Field.Stride + Field.End];
      if (end >= 0) return Math.max(lines, end / ORDINARY_LINE);
    }
    return lines;
  }
}
