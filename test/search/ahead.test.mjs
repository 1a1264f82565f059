// Scans that go on while the loop works through earlier results.
import { expect } from 'chai';
import { mapAnonymous } from 'mmapkit';
import { afterShell, inChild } from '../support/children.mjs';
import { closing, MiB, rejectsCode, tempFile, throwsCode } from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

const RECORD = 32;
const records = (bytes) => closing(mapAnonymous(bytes)).fill(`${'hit 1'.padEnd(RECORD - 1)}\n`);
const scansOf = (memory) => [
  memory.search('hit', { threads: 2 }),
  memory.search(/h\w+ \d/, { threads: 3 }),
  memory.searchLines('hit', { threads: 2 }),
];

/** Takes results, which must be the records from `first` on. Returns the record that comes next. */
function take(scan, first, most = Infinity) {
  let next = first;
  for (let step; next - first < most && !(step = scan.next()).done; next++) {
    const { offset, lineNumber = next + 1 } = step.value;
    if (offset !== next * RECORD || lineNumber !== next + 1) expect.fail(`record ${next} is wrong`);
  }
  return next;
}

describe('a scan that runs ahead of its loop', () => {
  it('gives every result once, also when many take turns', () => {
    const memory = records(4 * MiB);
    const scans = Array.from({ length: 4 }, () => scansOf(memory)).flat();
    let taken = scans.map(() => 0);
    for (let turn = 0; turn < 14; turn++)
      taken = scans.map((scan, at) => take(scan, taken[at], 1e4));
    expect(taken).to.eql(scans.map(() => (4 * MiB) / RECORD));
  });

  it('goes on through growth, and a shrink that spares its range', () => {
    const memory = records(8 * MiB);
    const scans = scansOf(memory);
    scans.forEach((scan) => take(scan, 0, 2e4));
    memory.resize(2048 * MiB, { sparse: true });
    scans.forEach((scan) => take(scan, 2e4, 6e4));
    memory.resize(8 * MiB);
    expect(scans.map((scan) => take(scan, 8e4))).to.eql(Array(3).fill((8 * MiB) / RECORD));
  });

  it('throws once the mapping is closed', async () => {
    const memory = records(8 * MiB);
    const [scans, later] = [scansOf(memory), memory.searchLinesAsync('hit')];
    scans.forEach((scan) => take(scan, 0, 2e4));
    for (let count = 0; count < 2e4; count++) await later.next();
    memory.close();
    for (const scan of scans) throwsCode(() => scan.next(), 'ERR_MMAP_CLOSED');
    await rejectsCode(later.next(), 'ERR_MMAP_CLOSED');
  });

  itWith([needs.truncation], 'never gives the zeros of a fault that has been cleared', async () => {
    const zeros = await inChild(
      ({ kit, fs, pause }, path) => {
        const [file, content] = [kit.mapFile(path), fs.readFileSync(path)];
        let scan;
        // If the thread that runs ahead faults before `next` returns, that ends the scan, so try again.
        for (let hasEnded = true, tries = 0; hasEnded && tries < 20; tries++) {
          scan = file.search([0, 'x'], { threads: 2 });
          // The second round ends well before the cut, and the third runs into it.
          for (let count = 0; count < 1024; count++) scan.next();
          fs.truncateSync(path, 12 << 20);
          try {
            scan.next();
            hasEnded = false;
          } catch (error) {
            if (error.code !== 'ERR_MMAP_FAULT') throw error;
          }
          while (!file.faulted) pause(5);
          fs.writeFileSync(path, content);
          file.refresh();
        }
        const rest = [...scan];
        return [0, 1].map(
          (kind) => rest.filter(({ patternIndex }) => patternIndex === kind).length,
        );
      },
      [tempFile(Buffer.alloc(16 * MiB, 'x'.padEnd(1024)))],
    );
    expect(zeros).to.eql([0, 15 * 1024 - 1]);
  });

  itWith(
    [needs.procfs, needs.ownMemory],
    'leaves no thread behind, and piles nothing up if dropped',
    async () => {
      const result = await inChild(({ kit, fs, usage }) => {
        const memory = kit.mapAnonymous(16 << 20).fill('hit'.padEnd(63) + '\n');
        const threads = () => fs.readdirSync('/proc/self/task').length;
        const begun = () => {
          const scan = memory.searchLines('hit', { threads: 2 });
          for (let count = 0; count < 10_000; count++) scan.next();
          return scan;
        };
        const before = { threads: threads(), memory: usage().memory };
        for (let round = 0; round < 20; round++) begun().return();
        const left = threads() - before.threads;
        for (let round = 0; round < 150; round++) begun();
        globalThis.gc();
        return { left, growth: usage().memory - before.memory };
      });
      expect(result.left).to.be.at.most(1);
      expect(result.growth).to.be.below(160 * MiB);
    },
  );

  it('lets a worker be terminated in mid-scan', async () => {
    const code = await inChild(async ({ once, startWorker }) => {
      const worker = startWorker(({ kit, require }) => {
        const memory = kit.mapAnonymous(32 << 20).fill('hit\n');
        for (let count = 0; ;) {
          for (const { text } of memory.searchLines(/h.t/, { threads: 3 })) {
            if (++count === 1e5) require('node:worker_threads').parentPort.postMessage(text);
          }
        }
      });
      await once(worker, 'message');
      return worker.terminate();
    });
    expect(code).to.equal(1);
  });

  it('lets the event loop turn by time, however many results are ready', async () => {
    const memory = records(4096 * RECORD);
    for (const scan of [memory.searchAsync('hit'), memory.searchLinesAsync('hit')]) {
      await scan.next();
      let [turned, taken] = [false, 0];
      setImmediate(() => (turned = true));
      for await (const result of scan) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
        if (turned || ++taken > 100 || result === undefined) break;
      }
      expect(taken).to.be.below(10);
    }
  });
});

describe('the default number of threads', () => {
  // The child alone sees these files, in place of the machine's control groups.
  const threadsWith = (commands) =>
    inChild(
      ({ kit, require }) => {
        const { native } = require('./internals.cjs');
        const { scan } = native;
        let threads;
        native.scan = (mapping, round) => scan(mapping, round, (threads = round.threads));
        kit.mapAnonymous(1).count('a');
        return [threads, require('node:os').availableParallelism()];
      },
      [],
      {
        prefix: [
          'unshare',
          '-rm',
          ...afterShell(`mount -t tmpfs tmpfs /sys/fs/cgroup && ${commands}`),
        ],
      },
    );
  const quota = (version1, version2) =>
    `mkdir /sys/fs/cgroup/cpu && echo ${version2} 100000 > /sys/fs/cgroup/cpu.max && ` +
    `echo ${version1} > /sys/fs/cgroup/cpu/cpu.cfs_quota_us && ` +
    'echo 100000 > /sys/fs/cgroup/cpu/cpu.cfs_period_us';

  itWith([needs.plainLinux, needs.namespaces], "respects a container's quota", async () => {
    expect((await threadsWith(quota(50000, 50000)))[0]).to.equal(1);
    const [threads, cores] = await threadsWith(quota(-1, 'max'));
    expect(threads).to.equal(cores);
  });
});
