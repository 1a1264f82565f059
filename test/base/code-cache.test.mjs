import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { addon, copyOfPackage } from '../support/copies.mjs';
import { root } from '../support/platform.mjs';

// Prints whether V8 took each cache that it was given, and then what a search finds.
const SCRIPT = `
  const vm = require('node:vm'), taken = [];
  vm.Script = class extends vm.Script {
    constructor(...args) { super(...args); taken.push(!this.cachedDataRejected); }
  };
  const memory = require(process.argv[1]).mapAnonymous(4).fill('ab');
  const found = memory.count(/a\\w+?/);
  memory.close();
  try { memory.count('a'); } catch (error) { console.log(taken.join(), found, error.message.slice(0, 11)); }`;

describe('the code cache', () => {
  let copy;
  const run = (...args) =>
    spawnSync(process.execPath, [...args, copy], { encoding: 'utf8' }).stdout;
  const write = () =>
    run('-e', "require(process.argv[1] + '/dist/code-cache.js').writeCodeCaches()");

  beforeEach(() => {
    copy = copyOfPackage({ 'build/Release/mmapkit.node': fs.readFileSync(addon) });
    const parser = 'node_modules/@eslint-community/regexpp';
    fs.cpSync(join(root, parser), join(copy, parser), { recursive: true, dereference: true });
  });

  it('serves once it is written, and never for other code or in a damaged state', () => {
    expect(run('-e', SCRIPT)).to.equal(' 2 The mapping\n');
    write();
    expect(run('-e', SCRIPT)).to.equal('true,true 2 The mapping\n');
    for (const name of fs.readdirSync(join(copy, 'dist/compiled')))
      if (name.startsWith('index.js')) fs.truncateSync(join(copy, 'dist/compiled', name), 5000);
    expect(run('-e', SCRIPT)).to.equal('true,false 2 The mapping\n');

    // V8 alone would not notice a patch of the same length.
    const library = join(copy, 'dist/library.js');
    fs.writeFileSync(
      library,
      fs.readFileSync(library, 'utf8').replaceAll('The mapping', 'Our mapping'),
    );
    fs.utimesSync(library, 0, Date.now() / 1000 + 2);
    expect(run('-e', SCRIPT)).to.equal(' 2 Our mapping\n');
  });
});
