import { afterTest } from '../support/fixtures.mjs';
import internals from '../support/internals.cjs';

/** Has the time of day be the `now` of what this returns, so that expiry can be checked exactly. */
export function stopClock() {
  const { native } = internals;
  const [{ timeOfDay }, clock] = [native, { now: 1e12 }];
  native.timeOfDay = () => clock.now;
  afterTest(() => (native.timeOfDay = timeOfDay));
  return clock;
}
