// The methods that count lines.
import { throwIfAborted } from '../../base/abort';
import { flag, optionsOf } from '../../base/arguments';
import type { Core } from '../../core/core';
import { type Background, backgroundOf, type ProgressOptions } from '../../search/scan';
import { threadsOf } from '../../search/threads';
import { allLinesOf, type Tally } from './all-lines';
import { ForwardSearch } from './forward';
import { type CountLinesOptions, planLines, textToScan } from './plan';

/** The options of `Mapping.countLinesAsync`. */
export interface AsyncCountLinesOptions extends CountLinesOptions, ProgressOptions {}

class MatchingLines extends ForwardSearch implements Tally {
  private made = 0;

  get total(): number {
    return this.counted + this.made;
  }

  override refill(): boolean {
    return super.refill() && this.drain();
  }

  override async refillAsync(): Promise<boolean> {
    return (await super.refillAsync()) && this.drain();
  }

  private drain(): true {
    for (; this.ready; this.made++) this.take();
    return true;
  }
}

// Reports the progress of one of two passes over the same bytes.
function halfOf(background: Background | undefined, pass: 0 | 1): Background | undefined {
  return (
    background && {
      signal: background.signal,
      report: (done, total) => background.report(Math.floor((pass * total + done) / 2), total),
    }
  );
}

// The count is the first tally's, less that of the second.
function talliesFor(
  core: Core,
  pattern: unknown,
  options: CountLinesOptions,
  background?: Background,
): Tally[] {
  if (pattern === undefined) {
    for (const name of ['ignoreCase', 'invert', 'wholeWord'] as const) flag(options[name], name);
    const threads = threadsOf(options.threads);
    return [allLinesOf(textToScan(core, options), threads, background)];
  }
  const { text, plan, invert } = planLines(core, pattern, options, 'count');
  if (!invert) return [new MatchingLines(text.lenient(), plan, background)];
  return [
    allLinesOf(text, plan.threads, halfOf(background, 0)),
    new MatchingLines(text.lenient(), plan, halfOf(background, 1)),
  ];
}

const resultOf = (tallies: Tally[]): number => tallies[0].total - (tallies.at(1)?.total ?? 0);

/** Implements `Mapping.countLines`. */
export function countLines(
  core: Core,
  pattern: unknown,
  options: CountLinesOptions | undefined,
): number {
  const tallies = talliesFor(core, pattern, optionsOf(options));
  try {
    for (const tally of tallies) while (tally.refill());
    return resultOf(tallies);
  } finally {
    for (const tally of tallies) tally.release();
  }
}

/** Implements `Mapping.countLinesAsync`. */
export async function countLinesAsync(
  core: Core,
  pattern: unknown,
  options: AsyncCountLinesOptions | undefined,
): Promise<number> {
  const background = backgroundOf(optionsOf(options));
  const tallies = talliesFor(core, pattern, optionsOf(options), background);
  try {
    for (const tally of tallies) {
      do throwIfAborted(background.signal);
      while (await tally.refillAsync());
    }
    return resultOf(tallies);
  } finally {
    for (const tally of tallies) tally.release();
  }
}
