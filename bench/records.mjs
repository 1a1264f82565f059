// Seeded samples of what programs write: logs, NDJSON, CSV and source code.
import { MiB, seeded } from './data.mjs';

const AGENTS = [
  'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0',
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36',
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148',
  'curl/8.5.0',
];

class Fields {
  #random;
  #words;
  #time = Date.UTC(2025, 0, 1);

  constructor(seed) {
    this.#random = seeded(seed);
    const letters = 'etaoinshrdlcumwfgypbvkjxqz';
    const letter = () => letters[Math.floor(letters.length * this.#random() ** 2)];
    this.#words = Array.from({ length: 10_000 }, () => this.several(3, 9, letter).join(''));
  }

  below = (limit) => Math.floor(this.#random() * limit);
  chance = (share) => this.#random() < share;
  oneOf = (...options) => options[this.below(options.length)];
  several = (least, most, make) =>
    Array.from({ length: least + this.below(most - least + 1) }, make);
  word = () => this.#words[Math.floor(this.#words.length ** this.#random()) - 1];
  hex = (length) => Array.from({ length }, () => this.below(16).toString(16)).join('');
  uuid = () => [8, 4, 4, 4, 12].map(this.hex).join('-');
  address = () => this.several(4, 4, () => 1 + this.below(254)).join('.');
  time = () => new Date((this.#time += this.below(50))).toISOString();
  level = () => (this.chance(1 / 300) ? 'ERROR' : this.chance(0.1) ? 'WARN' : 'INFO');
  message = () =>
    this.several(3, 9, this.word).join(' ') +
    (this.chance(0.03) ? ` timeout after ${this.below(5000)} ms` : '') +
    (this.chance(0.1) ? ` for ${this.word()}@${this.word()}.example` : '');
  name = () => this.several(1, 3, this.word).join(this.oneOf('_', '', '.'));
}

const LINES = {
  'application log': ({ time, level, uuid, message }) =>
    `${time()} ${level()} id=${uuid()} ${message()}`,
  'access log': ({ address, time, oneOf, word, below, chance }) =>
    `${address()} - - [${time()}] "${oneOf('GET', 'GET', 'GET', 'POST')} /${word()}/${below(1e5)} HTTP/1.1" ` +
    `${chance(1 / 300) ? 503 : oneOf(200, 200, 200, 304, 404)} ${below(9e4)} "-" "${oneOf(...AGENTS)}"`,
  NDJSON: ({ time, level, uuid, message, below }) =>
    JSON.stringify({
      time: time(),
      level: level(),
      id: uuid(),
      took: below(900),
      message: message(),
    }),
  CSV: ({ below, time, word, oneOf, chance }) =>
    [
      below(1e7),
      time().slice(0, 10),
      word(),
      word(),
      below(1e5) / 100,
      chance(1 / 300) ? 'NZ' : oneOf('US', 'DE', 'JP'),
    ].join(),
  'source code': ({ chance, oneOf, name, several, word, below, hex }) => {
    const indent = '  '.repeat(below(4));
    if (chance(1 / 300)) return `${indent}// TODO: ${several(2, 6, word).join(' ')} `;
    if (chance(0.02))
      return `${indent}${oneOf('apiKey', 'token', 'cache_key')} = ${name()}("${hex(8)}");`;
    return oneOf(
      '',
      `${indent}}`,
      `${indent}if (${name()} < ${below(100)}) {`,
      `${indent}return ${name()};`,
      `${indent}const ${word()} = ${name()}(${several(0, 3, name).join(', ')});`,
      `${indent}${name()} = ${name().toUpperCase()};`,
    );
  },
};

/** About 4 MiB of whole lines of that kind. */
export function records(kind) {
  const [fields, lines] = [new Fields(kind.length * 101), []];
  for (let bytes = 0; bytes < 4 * MiB; bytes += lines.at(-1).length)
    lines.push(`${LINES[kind](fields)}\n`);
  return Buffer.from(lines.join(''));
}

/** The most whole copies of `sample` that fit in `size` bytes, as a length. */
export const wholeCopies = (sample, size) =>
  Math.max(Math.floor(size / sample.length), 1) * sample.length;
