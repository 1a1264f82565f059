import { now } from '../base/clock';
import type { Condition } from './condition';
import { runCutShortChecks } from './cut-short';

/** Blocks until the condition is met, or `deadline` has passed. */
export function blockUntil<T>(condition: Condition<T>, deadline: number): T {
  runCutShortChecks();
  for (;;) {
    const result = condition.attempt();
    if (result !== undefined) return result;
    const left = deadline - now();
    if (left <= 0) return condition.timeOut();
    condition.block(left);
  }
}
