// Looks for strings in a decoded line.
import { Case } from '../matchers';
import { isFree, Scope } from '../regex/words';

/** So few strings are quickest to look for one by one. */
export const FEW_TEXTS = 4;

const foldAscii = (text: string): string =>
  text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

function holdsWord(line: string, word: string): boolean {
  for (let at = line.indexOf(word); at !== -1; at = line.indexOf(word, at + 1)) {
    if (isFree('before', line, at) && isFree('after', line, at + word.length)) return true;
  }
  return false;
}

/** The strings of a pattern. */
export class Texts {
  private readonly texts: string[];
  /** Set for many whole words, which are looked up wherever a word can start and end. */
  private readonly words: { all: Set<string>; lengths: number[] } | undefined;

  constructor(
    given: string[],
    private readonly letterCase: Case,
    private readonly scope: Scope,
  ) {
    const texts = (this.texts = letterCase === Case.Ignored ? given.map(foldAscii) : given);
    const lengths = [...new Set(texts.map(({ length }) => length))].sort((a, b) => a - b);
    const areMany = scope !== Scope.Anywhere && texts.length > 4 * FEW_TEXTS;
    this.words = areMany ? { all: new Set(texts), lengths } : undefined;
  }

  /** Whether any of them is in `given`. */
  areIn(given: string): boolean {
    const { texts, words } = this;
    if (texts.length === 0) return false;
    const line = this.letterCase === Case.Ignored ? foldAscii(given) : given;
    if (words === undefined) {
      const isAnywhere = this.scope === Scope.Anywhere;
      for (let at = 0; at < texts.length; at++) {
        if (isAnywhere ? line.includes(texts[at]) : holdsWord(line, texts[at])) return true;
      }
      return false;
    }
    for (let start = 0; start < line.length; start++) {
      if (!isFree('before', line, start)) continue;
      for (const length of words.lengths) {
        const end = start + length;
        if (end > line.length) break;
        if (isFree('after', line, end) && words.all.has(line.slice(start, end))) return true;
      }
    }
    return false;
  }
}
