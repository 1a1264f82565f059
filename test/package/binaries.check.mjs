// The checks that every prebuild must pass, tried on small libraries that each have one fault.
// They need zig, so `.ci/matrix package` runs them, not `npm test`.
import { expect } from 'chai';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { problemsOf } from '../../.ci/prebuilds/checks.mjs';
import { eraseWeakBinds } from '../../.ci/prebuilds/mach-o.mjs';
import { root } from '../../.ci/prebuilds/project.mjs';
import { TARGETS } from '../../.ci/prebuilds/targets.mjs';

const ENTRY_POINTS = `int napi_call(void), getpid(void);
int napi_register_module_v1(void) { return napi_call() + getpid() + EXTRA; }
int node_api_module_get_api_version_v1(void) { return 8; }`;

describe('the checks of a prebuild', () => {
  let folder;
  before(() => (folder = fs.mkdtempSync(join(tmpdir(), 'mmapkit-binaries-'))));
  after(() => fs.rmSync(folder, { recursive: true }));

  function library([compiler, ...flags], declarations = '', extra = '0') {
    const [source, binary] = [join(folder, 'addon.c'), join(folder, 'addon.node')];
    fs.writeFileSync(source, `${declarations}\n${ENTRY_POINTS.replace('EXTRA', extra)}`);
    execFileSync(compiler, [...flags, '-O2', '-fPIC', '-shared', source, '-o', binary]);
    return binary;
  }

  function rewrite(binary, change) {
    const bytes = fs.readFileSync(binary);
    change(bytes);
    fs.writeFileSync(binary, bytes);
    return binary;
  }

  describe('for macOS', () => {
    const zig = (system = '11.0', padding = '0x1000') => [
      ...['zig', 'cc', '-target', `aarch64-macos.${system}`, '-nostdlib', '-lSystem'],
      ...['-undefined', 'dynamic_lookup', `-Wl,-headerpad,${padding}`],
    ];
    const problems = (binary) => problemsOf(binary, TARGETS['darwin-arm64']).join();

    it('pass a sound library, but not for the other processor', () => {
      const binary = library(zig());
      expect(problems(binary)).to.equal('');
      expect(problemsOf(binary, TARGETS['darwin-x64'])).to.eql(['is not for x64']);
    });

    it('refuse a newer minimum system, and too little padding', () => {
      expect(problems(library(zig('11.3')))).to.equal('is for macOS 11.3');
      expect(problems(library(zig('11.0', '0x10')))).to.match(/^has only \d+ bytes of header/);
    });

    it('refuse a byte that has changed since signing', () => {
      const binary = rewrite(library(zig()), (bytes) => bytes[3000]++);
      expect(problems(binary)).to.equal('has a signature that is invalid');
    });

    it('refuse a stray export, a missing function and one that is too new', () => {
      expect(problems(library(zig(), 'int stray = 1;'))).to.equal('exports stray');
      for (const name of ['forgotten', 'os_sync_wake_by_address_any']) {
        expect(problems(library(zig(), `int ${name}(void);`, `${name}()`))).to.equal(
          `imports ${name}`,
        );
      }
    });

    it('refuse weak binds until they are erased, which keeps the signature valid', () => {
      const weak = '__attribute__((weak)) int shared = 1;';
      const binary = library(zig(), weak, 'shared');
      expect(problems(binary)).to.contain('weak symbols');
      expect(problems(rewrite(binary, eraseWeakBinds))).to.equal('exports shared');
    });
  });

  describe('for Linux', () => {
    const problems = (binary, name = 'linux-x64') => problemsOf(binary, TARGETS[name]);

    it('pass a sound library, but not for another processor or C library', () => {
      const binary = library(['gcc']);
      expect(problems(binary)).to.eql([]);
      expect(problems(binary, 'linux-arm64')).to.eql(['is not for arm64']);
      expect(problems(binary, 'linux-x64-musl')).to.eql(['needs libc.so.6']);
    });

    it('refuse a newer glibc, a C++ library and a stray export', () => {
      expect(problems(library(['gcc'], 'int gettid(void);', 'gettid()'))).to.eql([
        'imports gettid@GLIBC_2.30',
      ]);
      expect(problems(library(['gcc', '-Wl,--no-as-needed', '-lstdc++']))).to.eql([
        'needs libstdc++.so.6',
      ]);
      expect(problems(library(['gcc'], 'int stray = 1;'))).to.eql(['exports stray']);
    });
  });

  it('for Windows refuse the other processor, and an import from node.exe', () => {
    const binary = join(folder, 'windows.node');
    fs.copyFileSync(join(root, 'prebuilds', TARGETS['win32-x64'].path), binary);
    expect(problemsOf(binary, TARGETS['win32-arm64'])).to.eql(['is not for arm64']);
    rewrite(binary, (bytes) => bytes.write('node.exe\0', bytes.indexOf('KERNEL32.dll')));
    expect(problemsOf(binary, TARGETS['win32-x64'])).to.eql(['needs node.exe']);
  });
});
