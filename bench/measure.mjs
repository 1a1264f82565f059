import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';

const median = (sorted) => (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;

async function runOnce(contender) {
  await contender.before?.();
  const start = performance.now();
  const result = await contender.run();
  const elapsed = performance.now() - start;
  // A contender in another process times itself.
  return result?.milliseconds === undefined ? { answer: result, milliseconds: elapsed } : result;
}

function judge({ over, atLeast, atMost, withinMilliseconds, subject = 'mmapkit' }, times) {
  const peers = [over].flat();
  const goal = { subject, over: peers, atLeast, atMost, withinMilliseconds };
  if (peers.some((peer) => times[peer] === undefined)) return { ...goal, verdict: 'peer missing' };
  const best = Math.min(...peers.map((peer) => times[peer].median));
  if (withinMilliseconds !== undefined) {
    const verdict = times[subject].worst <= withinMilliseconds ? 'met' : 'MISSED';
    return { ...goal, ratio: best / times[subject].median, verdict };
  }
  // `atLeast` bounds a ratio of speeds, and `atMost` a ratio of times.
  const ratio = atMost === undefined ? best / times[subject].median : times[subject].median / best;
  const met = atMost === undefined ? ratio >= atLeast : ratio <= atMost;
  return {
    ...goal,
    ratio,
    verdict: (atLeast ?? atMost) === undefined ? '' : met ? 'met' : 'MISSED',
  };
}

/**
 * Times a row's contenders in turn, each round starting with another, after one round to warm up.
 * A contender is a function, or `{ run, before, expected }`, or undefined if it is not installed.
 * All must give the first one's answer, unless they do other work and name what they `expected`.
 * Those named in `onAllCores` may use a thread for each core, and the others use one.
 */
export async function measure({ contenders, goals, rounds, onAllCores = [], ...row }) {
  const present = Object.entries(contenders)
    .filter(([, contender]) => contender)
    .map(([name, contender]) => ({
      name,
      times: [],
      ...(contender.run ? contender : { run: contender }),
    }));
  let agreed;
  for (let round = 0; round <= rounds; round++) {
    for (let turn = 0; turn < present.length; turn++) {
      const contender = present[(round + turn) % present.length];
      const { answer, milliseconds } = await runOnce(contender);
      assert.notEqual(answer, undefined, `${row.title}: ${contender.name} gave no answer`);
      assert.equal(
        answer,
        contender.expected ?? (agreed ??= answer),
        `${row.title}: ${contender.name} disagrees`,
      );
      if (round > 0) contender.times.push(milliseconds);
    }
  }
  const times = Object.fromEntries(
    present.map(({ name, times }) => {
      const sorted = times.sort((a, b) => a - b);
      const quartile = sorted.length >> 2;
      return [
        name,
        {
          threads: onAllCores.includes(name) ? availableParallelism() : 1,
          median: median(sorted),
          low: sorted[quartile],
          high: sorted.at(-1 - quartile),
          worst: sorted.at(-1),
        },
      ];
    }),
  );
  const missing = Object.keys(contenders).filter((name) => !contenders[name]);
  return {
    ...row,
    answer: String(agreed),
    times,
    missing,
    goals: goals.map((goal) => judge(goal, times)),
  };
}

/** Runs `work` beside a timer, and gives the most that the timer was late as the time. */
export async function lateness(work) {
  let [last, longest] = [performance.now(), 0];
  const tick = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(tick, 1);
  const answer = await work();
  tick();
  clearInterval(timer);
  return { answer, milliseconds: longest - 1 };
}
