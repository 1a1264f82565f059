// A small file is not mapped until a call needs that, which no result may show.
import { expect } from 'chai';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { mapFile } from 'mmapkit';
import { inChild } from '../support/children.mjs';
import { afterTest, closing, mapContent, tempFile, throwsCode } from '../support/fixtures.mjs';
import { itWith, needs } from '../support/platform.mjs';

const OVERLAYFS = 0x794c7630;
const outsideOverlay = () =>
  fs.statfsSync(tmpdir()).type === OVERLAYFS && 'on overlayfs the file is opened again';

// The first file of a file system is always mapped.
function openSmall(content, options) {
  mapContent('first');
  return mapContent(content, options);
}

describe('a small file that is opened for reading', () => {
  itWith([needs.linuxCalls, needs.procfs], 'is mapped only once it is used again and again', () => {
    const file = openSmall('some text');
    const counts = Array.from({ length: 3 }, () => [
      file.count('t'),
      fs.readFileSync('/proc/self/maps', 'latin1').includes(file.path),
    ]);
    expect(counts).to.eql([false, false, true].map((mapped) => [2, mapped]));
  });

  it('shows each change at once, from any offset', () => {
    const file = openSmall('..abc..', { offset: 2, length: 3 });
    const writer = closing(mapFile(file.path, { flags: 'r+' }));
    for (const letter of 'wxyz') {
      writer.write(letter, 3);
      expect(Buffer.from(file).toString()).to.equal(`a${letter}c`);
    }
  });

  itWith([needs.posix], 'can still be read after it is deleted, and follows its growth', () => {
    const [deleted, grown] = [openSmall('text'), openSmall('text')];
    fs.rmSync(deleted.path);
    fs.appendFileSync(grown.path, ' and more');
    expect([deleted.slice().toString(), grown.refresh(), grown.count('e')]).to.eql(['text', 13, 2]);
  });

  itWith(
    [needs.posix, needs.realKernel, outsideOverlay],
    'is refused at once through a descriptor that cannot read',
    () => {
      const descriptor = fs.openSync(openSmall('text').path, 'a');
      afterTest(() => fs.closeSync(descriptor));
      throwsCode(() => mapFile(descriptor), 'EACCES');
    },
  );

  itWith(
    [needs.truncation, needs.pastEnd],
    'faults if it is emptied before its first use',
    async () => {
      const result = await inChild(
        ({ kit, fs, codeOf }, first, path) => {
          kit.mapFile(first);
          const file = kit.mapFile(path);
          fs.truncateSync(path);
          return [codeOf(() => file.count('x')), file.refresh(), file.count('x')];
        },
        [tempFile('first'), tempFile('xxx')],
      );
      expect(result).to.eql(['ERR_MMAP_FAULT', 0, 0]);
    },
  );
});
