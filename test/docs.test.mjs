import { expect } from 'chai';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MiB, tempFile } from './support/fixtures.mjs';
import { itWith, root } from './support/platform.mjs';
import { needsShare } from './support/sharing-ways.mjs';

const PAGES = [
  'README.md',
  ...fs.readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));
const textOf = (path) => fs.readFileSync(path, 'utf8').replaceAll('\r', '');

/** A folder with the files that the examples open. */
function exampleFolder() {
  const image = Buffer.alloc(MiB);
  image.write('%PDF-1.7\n%%EOF', 4096);
  image.write('ffd8ffe0ffd9', 65536, 'hex');
  tempFile(image, 'disk.img');
  return dirname(
    tempFile(
      'INFO started\nERROR timeout after 3000 ms\nWARN retrying after an error\n',
      'app.log',
    ),
  );
}

function printedBy(args, cwd) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  expect(status, stderr).to.equal(0);
  return stdout.split('\n').slice(0, -1);
}

const RUNNERS = {
  js(code, cwd) {
    const expected = [...code.matchAll(/\/\/ → (.*)/g)].map(([, line]) => line);
    // The example runs outside the project, so its packages are named by their paths.
    const script = code.replace(/(?<=from ')(?!node:)[^']+/g, (name) =>
      pathToFileURL(createRequire(import.meta.url).resolve(name)),
    );
    expect(printedBy([tempFile(script, 'example.mjs')], cwd))
      .to.eql(expected)
      .and.not.eql([]);
  },
  console(code, cwd) {
    for (const step of code.split(/^\$ mmapkit /m).slice(1)) {
      const [command, ...expected] = step.trimEnd().split('\n');
      const args = command.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", ''));
      expect(printedBy([join(root, 'dist/cli/main.js'), ...args], cwd)).to.eql(expected);
    }
  },
};

function itPrintsWhatItSays(title, language, code) {
  const requirements = code.includes('.share(') ? [needsShare] : [];
  itWith(requirements, `${title} prints what it says`, () =>
    RUNNERS[language](code, exampleFolder()),
  );
}

describe('the docs', () => {
  for (const name of fs.readdirSync(join(root, 'docs/examples'))) {
    const example = `docs/examples/${name}`;
    itPrintsWhatItSays(example, 'js', textOf(join(root, example)));

    it(`${example}: a page links to it`, () => {
      expect(PAGES.map((page) => textOf(join(root, page))).join()).to.include(`examples/${name})`);
    });
  }

  for (const page of PAGES) {
    const text = textOf(join(root, page));

    [...text.matchAll(/^```(js|console)\n(.*?)^```/gms)].forEach(([, language, code], index) => {
      itPrintsWhatItSays(`${page}: example ${index + 1}`, language, code);
    });

    it(`${page}: links lead somewhere`, () => {
      for (const [, file, anchor] of text.matchAll(/\]\(([^)#:]*)(?:#([^)]*))?\)/g)) {
        const target = textOf(file === '' ? join(root, page) : join(root, dirname(page), file));
        const anchors = [...target.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
          title
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        );
        if (anchor !== undefined) expect(anchors, `${file}#${anchor}`).to.include(anchor);
      }
    });
  }
});
