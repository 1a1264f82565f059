import { expect } from 'chai';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterShell, inChild, startChild, traced } from '../support/children.mjs';
import { sharedName, tempFile, tempPath } from '../support/fixtures.mjs';
import { itWith, linuxCalls, needs, root, works } from '../support/platform.mjs';

// Does a bit of everything, and says for each job 'ok' or the error's code and system call.
async function everyJob({ kit, assert }, path, name) {
  const jobs = {
    async file() {
      const file = kit.mapFile(path, { flags: 'w+', length: 100 });
      file.append('tail');
      file.resize(1 << 20);
      file.advise('dontneed');
      file.flush();
      await file.flushAsync();
      assert.equal(file.indexOf('tail'), 100);
    },
    scan() {
      const file = kit.mapFile(`${path}.sparse`, { flags: 'w+', length: 40 << 20, sparse: true });
      file.write('needle', 30 << 20);
      assert.deepEqual([file.count('needle'), file.lastIndexOf('needle')], [1, 30 << 20]);
      assert.equal(kit.mapFile(file.path).refresh(), 40 << 20);
    },
    anonymous() {
      const memory = kit.mapAnonymous(8, { shared: true }).fill('x');
      assert.equal(kit.attach(memory.handle).slice().toString(), 'xxxxxxxx');
    },
    named() {
      kit.createShared(name, 8, { mode: 0o660 }).fill('y');
      assert.equal(kit.openShared(name).toString(), 'yyyyyyyy');
    },
    async wait() {
      const memory = kit.mapAnonymous(8);
      assert.equal(await memory.waitAsync(0, 0, { timeout: 5 }), 'timed-out');
    },
    resident: () => kit.mapAnonymous(8).resident(),
    pin: () => kit.mapAnonymous(8).pin(),
  };
  const failures = {};
  for (const [job, run] of Object.entries(jobs)) {
    try {
      await run();
    } catch (error) {
      failures[job] = `${error.code} ${error.syscall ?? error.stack}`;
    }
  }
  return failures;
}

const runEveryJob = (options) => inChild(everyJob, [tempPath(), sharedName()], options);

describe('where the system refuses a call', () => {
  // The job that cannot do without the call, and what its error calls it. V8 itself needs madvise.
  const CALLS = {
    'fallocate,memfd_create,fstatfs,fadvise64,msync,pwrite64': linuxCalls ? {} : { file: 'msync' },
    'lseek,getrusage,readlink,tgkill,tkill': {},
    linkat: { named: 'link' },
    fchmod: { named: 'fchmod' },
    mincore: { resident: 'mincore' },
    mlock: { pin: 'mlock' },
  };
  for (const [calls, needed] of Object.entries(CALLS)) {
    for (const code of ['ENOSYS', 'EPERM']) {
      itWith([needs.strace], `${code} from ${calls} is got round, or named`, async () => {
        const log = tempPath();
        const failures = await runEveryJob({
          // Node itself needs readlink to resolve a node_modules that is a link.
          prefix: [
            'env',
            'NODE_PRESERVE_SYMLINKS=1',
            ...traced(calls, log, '-e', `inject=${calls}:error=${code}`),
          ],
        });
        const expected = Object.entries(needed).map(([job, call]) => [job, `${code} ${call}`]);
        expect(failures).to.eql(Object.fromEntries(expected));
        expect(fs.readFileSync(log, 'utf8')).to.contain('INJECTED');
      });
    }
  }

  itWith([needs.strace], 'a file system without locks is named as the cause', async () => {
    const lock = ({ kit }, path) => {
      const file = kit.mapFile(path, { flags: 'r+' });
      file.resize(32);
      try {
        return Boolean(new kit.Mutex(file));
      } catch (error) {
        return error.message;
      }
    };
    const run = (log, ...options) => {
      const path = tempFile(Buffer.alloc(16));
      return inChild(lock, [path], { prefix: traced('fcntl', log, '-P', path, ...options) });
    };
    // Other calls come before the first lock, and how many depends on the C library.
    const log = tempPath();
    expect(await run(log)).to.equal(true);
    const calls = fs.readFileSync(log, 'utf8').match(/fcntl\(\d+, \w+/g);
    const first = 1 + calls.findIndex((call) => call.includes('F_OFD_'));
    const message = await run(tempPath(), '-e', `inject=fcntl:error=ENOLCK:when=${first}+`);
    expect(message).to.contain('ENOLCK').and.contain('needs a file lock');
  });

  itWith([needs.plainLinux], 'waits end with no room in the signal queue', async () => {
    expect(await runEveryJob({ prefix: ['prlimit', '--sigpending=0'] })).to.eql({});
  });

  itWith([needs.posix], "waits end after the program's own SIGURG listener has gone", async () => {
    const results = await inChild(async ({ kit }) => {
      const wait = () => kit.mapAnonymous(4).waitAsync(0, 0, { timeout: 5 });
      const results = [await wait()];
      process.on('SIGURG', () => {});
      results.push(await wait());
      process.removeAllListeners('SIGURG');
      return [...results, await wait()];
    });
    expect(results).to.eql(Array(3).fill('timed-out'));
  });

  const inNamespace = (setUp) => ({ prefix: ['unshare', '-m', ...afterShell(setUp)] });
  const mounts = [needs.root, needs.namespaces, needs.plainLinux];

  itWith(mounts, 'everything but a handle of anonymous memory works without /proc', async () => {
    const failures = await runEveryJob(inNamespace('umount -l /proc'));
    expect(Object.keys(failures)).to.eql(linuxCalls ? ['anonymous'] : []);
    if (linuxCalls) expect(failures.anonymous).to.contain('/proc').and.contain('createShared');
  });

  itWith(mounts, 'named memory lives in /tmp where there is no /dev/shm', async () => {
    const name = sharedName();
    const found = await inChild(
      ({ kit, fs }, name) => {
        const writer = kit.createChannel(name);
        writer.send('hello');
        const result = [
          `${kit.openChannel(name).receive()}`,
          fs.existsSync(`/tmp/mmapkit.${name}.shm`),
        ];
        writer.close();
        return result;
      },
      [name],
      inNamespace('mount -t tmpfs tmpfs /dev && mknod -m 666 /dev/null c 1 3'),
    );
    expect(found).to.eql(['hello', true]);
  });

  itWith(
    [needs.root, needs.linuxCalls, needs.realKernel],
    'a handle made after setuid names createShared',
    async () => {
      const source = startChild(({ kit, say, pause }) => {
        const { mapAnonymous } = kit;
        process.setuid(65534);
        say(mapAnonymous(4, { shared: true }).handle);
        pause();
      });
      const error = await inChild(
        ({ kit }, handle) => {
          const { attach } = kit;
          process.setuid(65534);
          try {
            return attach(handle).length;
          } catch ({ code, message }) {
            return { code, message };
          }
        },
        [await source.next()],
      );
      expect(error.code).to.equal('EACCES');
      expect(error.message).to.contain('setuid').and.contain('createShared');
    },
  );

  itWith(
    [needs.posix, () => linuxCalls && 'Linux needs no links'],
    'the folder of links is made again once swept',
    async () => {
      const text = await inChild(({ kit, fs, require }) => {
        const { handle } = kit.mapAnonymous(1, { shared: true });
        const { location } = JSON.parse(Buffer.from(handle.split(':')[2], 'base64url'));
        fs.rmSync(require('node:path').dirname(location), { recursive: true });
        return kit.attach(kit.mapAnonymous(2, { shared: true }).fill('x').handle).toString();
      });
      expect(text).to.equal('xx');
    },
  );
});

describe('another program', () => {
  const holding = (script, path) => [
    'python3',
    '-c',
    `import fcntl, os, signal, subprocess, sys\nfile = os.open('${path}', os.O_RDONLY)\n${script}\nsys.exit(subprocess.call(sys.argv[1:]))`,
  ];

  itWith(
    [needs.python, needs.plainLinux],
    'that holds a lease is waited for, as by fs',
    async () => {
      const path = tempFile('leased');
      const lease =
        'signal.signal(signal.SIGIO, lambda *_: fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK))\n' +
        'fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)';
      const read = ({ kit }, path) => kit.mapFile(path, { flags: 'r+' }).toString();
      expect(await inChild(read, [path], { prefix: holding(lease, path) })).to.equal('leased');
    },
  );

  itWith(
    [needs.python, needs.strace],
    'that locks the whole file is not waited for by growth',
    async () => {
      const [path, log] = [tempFile('x'), tempPath()];
      await inChild(({ kit }, path) => kit.mapFile(path, { flags: 'r+' }).resize(2), [path], {
        prefix: [...holding('fcntl.lockf(file, fcntl.LOCK_SH)', path), ...traced('fcntl', log)],
      });
      expect(fs.readFileSync(log, 'utf8').match(/F_OFD_SETLK, {l_type=F_WRLCK/g)).to.have.length(1);
    },
  );

  itWith([needs.strace], 'that appends during a growth that fails loses nothing', async () => {
    const [path, log] = [tempFile('ours'), tempPath()];
    const child = startChild(
      ({ kit, codeOf }, path) => codeOf(() => kit.mapFile(path, { flags: 'r+' }).resize(100)),
      [path],
      {
        prefix: traced('fallocate', log, '-e', 'inject=fallocate:error=ENOSPC:delay_enter=1000000'),
      },
    );
    while (!fs.existsSync(log) || !fs.readFileSync(log, 'utf8').includes('fallocate(')) {
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    fs.appendFileSync(path, ' theirs');
    expect([await child.result(), fs.readFileSync(path, 'utf8')]).to.eql(['ENOSPC', 'ours theirs']);
  });
});

describe("Node's permission model", () => {
  const on = works(process.execPath, '--permission', '-e', '0')
    ? '--permission'
    : '--experimental-permission';
  const hasAddonFlag = () =>
    !process.allowedNodeEnvironmentFlags.has('--allow-addons') && 'needs --allow-addons';
  const requirements = [needs.plainLinux, hasAddonFlag];
  const load = ({ kit }) => kit.mapAnonymous(3).length;
  const readable = () =>
    [root, dirname(tempPath())].map((path) => `--allow-fs-read=${join(path, '*')}`);

  itWith(requirements, 'allows every job once files are granted', async () => {
    const flags = [on, '--allow-addons', '--allow-fs-read=*', '--allow-fs-write=*'];
    expect(await runEveryJob({ flags })).to.eql({});
  });

  itWith(
    [...requirements, needs.linuxCalls],
    'lets mmapkit load with its own folder alone',
    async () => {
      expect(await inChild(load, [], { flags: [on, '--allow-addons', ...readable()] })).to.equal(3);
    },
  );

  itWith(requirements, 'is named when it forbids addons', async () => {
    const { stderr } = await startChild(load, [], { flags: [on, ...readable()] }).ended;
    expect(stderr).to.contain('Pass --allow-addons').and.not.contain('compiler');
  });
});
