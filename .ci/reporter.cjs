// A mocha reporter that prints one line for each file, and fails the run for each skipped test whose
// reason expected-skips.cjs does not list.
const { relative } = require('node:path');
const { reporters, Runner } = require('mocha');
const { expectedSkips } = require('./expected-skips.cjs');

const { EVENT_RUN_END, EVENT_TEST_END, EVENT_TEST_PENDING } = Runner.constants;

const reasonOf = (test) => / \(skipped: (.*)\)$/.exec(test.title)?.[1];

module.exports = class Reporter extends reporters.Base {
  #skipped = [];
  #file = undefined;

  constructor(runner, options) {
    super(runner, options);
    runner.on(EVENT_TEST_PENDING, (test) => this.#skipped.push(test));
    runner.on(EVENT_TEST_END, (test) => {
      if (test.file !== this.#file?.path) {
        this.#printFile();
        this.#file = { path: test.file, tests: 0, milliseconds: 0 };
      }
      if (!test.isPending()) this.#file.tests++;
      this.#file.milliseconds += test.duration ?? 0;
    });
    runner.once(EVENT_RUN_END, () => {
      this.#printFile();
      this.epilogue();
    });
  }

  #printFile() {
    if (this.#file === undefined) return;
    const { path, tests, milliseconds } = this.#file;
    console.log(`  ${relative('.', path)}: ${tests} in ${(milliseconds / 1000).toFixed(1)} s`);
  }

  /** Mocha calls this last, and exits with the count that it is given back. */
  done(failures, exit) {
    const expected = expectedSkips(process.env.MMAPKIT_TEST_LEG);
    const unexpected = this.#skipped.filter((test) => !expected.includes(reasonOf(test)));
    if (unexpected.length > 0) console.log('  Skipped, but not in .ci/expected-skips.cjs:');
    for (const test of unexpected) console.log(`    ${test.fullTitle()}`);
    exit(failures + unexpected.length);
  }
};
