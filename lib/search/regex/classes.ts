// Works out which characters, and with the `v` flag which strings, a class or an escape stands for.
import type { AST } from '@eslint-community/regexpp';
import { isLetter } from './byte-set';
import { type Flags, unicodeEscape } from './parse';
import { charactersOfAtom, ignoringCase } from './unicode';
import {
  complement,
  LAST_CODE_POINT,
  only,
  type ValueSet,
  subtract,
  union,
  WORD,
} from './value-set';

/** Whatever matches one character, or one of some strings. */
export type Atom =
  AST.Character | AST.CharacterSet | AST.CharacterClass | AST.ExpressionCharacterClass;

type Operand = Atom | AST.CharacterClassElement | AST.ClassIntersection | AST.ClassSubtraction;

/** What an atom matches. Each string is the characters that may stand at each of its places. */
export interface Contents {
  characters: ValueSet;
  strings: ValueSet[][];
}

/** The characters that end a line for `.`, `^` and `$`. */
const LINE_ENDS: ValueSet = [
  [0x0a, 0x0a],
  [0x0d, 0x0d],
  [0x2028, 0x2029],
];

/** The characters of `\s`, which are too few and too settled to ask the engine for. */
const SPACES: ValueSet = [
  [0x09, 0x0d],
  [0x20, 0x20],
  [0xa0, 0xa0],
  [0x1680, 0x1680],
  [0x2000, 0x200a],
  [0x2028, 0x2029],
  [0x202f, 0x202f],
  [0x205f, 0x205f],
  [0x3000, 0x3000],
  [0xfeff, 0xfeff],
];

/** The characters that a lead of `leads` and a trail of `trails` make, if those are surrogates. */
export function joinHalves(leads: ValueSet, trails: ValueSet): ValueSet | undefined {
  const within = (set: ValueSet, low: number): boolean =>
    set.length > 0 && set.every(([first, last]) => first >= low && last < low + 0x400);
  if (!within(leads, 0xd800) || !within(trails, 0xdc00)) return undefined;
  const joined: ValueSet[] = [];
  for (const [first, last] of leads) {
    for (let lead = first; lead <= last; lead++) {
      const base = 0x10000 + (lead - 0xd800) * 0x400 - 0xdc00;
      joined.push(trails.map(([low, high]) => [base + low, base + high]));
    }
  }
  return union(joined);
}

/** The characters that two neighbouring elements make as halves, in an expression without `u` or `v`. */
export function pairOf(
  first: AST.Element,
  second: AST.Element,
  flags: Flags,
): ValueSet | undefined {
  const halvesOf = (node: AST.Element): ValueSet =>
    (node.type === 'Character' && node.value >= 0xd800) || node.type === 'CharacterClass'
      ? new AtomReader({ ...flags, ignoreCase: false }, 'apart').contentsOf(node).characters
      : [];
  const leads = halvesOf(first);
  return leads.length === 0 ? undefined : joinHalves(leads, halvesOf(second));
}

/** The flags inside a group that has these modifiers. */
export function withModifiers(flags: Flags, { add, remove }: AST.Modifiers): Flags {
  const changed = { ...flags };
  for (const name of ['ignoreCase', 'multiline', 'dotAll'] as const) {
    changed[name] = add[name] || (flags[name] && remove?.[name] !== true);
  }
  return changed;
}

/** The first property of strings, such as `\p{RGI_Emoji}`, in `node`. No engine can list those. */
export function propertyOfStringsIn(node: Operand): AST.Node | undefined {
  switch (node.type) {
    case 'CharacterSet':
      return node.kind === 'property' && node.strings ? node : undefined;
    case 'CharacterClass':
      return node.elements.map(propertyOfStringsIn).find(Boolean);
    case 'ExpressionCharacterClass':
      return propertyOfStringsIn(node.expression);
    case 'ClassIntersection':
    case 'ClassSubtraction':
      return propertyOfStringsIn(node.left) ?? propertyOfStringsIn(node.right);
    default:
      return undefined;
  }
}

function charactersOfSet(node: AST.CharacterSet, { dotAll }: Flags): ValueSet {
  switch (node.kind) {
    case 'any':
      return dotAll ? [[0, LAST_CODE_POINT]] : complement(LINE_ENDS);
    case 'digit':
      return [[0x30, 0x39]];
    case 'word':
      return WORD;
    case 'space':
      return SPACES;
    case 'property':
      return charactersOfAtom(`\\p{${node.key}${node.value === null ? '' : `=${node.value}`}}`);
  }
}

function charactersLike(value: number, { ignoreCase, mode }: Flags): ValueSet {
  if (!ignoreCase || (value < 0x80 && !isLetter(value))) return only(value);
  const atom = value < 0x80 ? String.fromCharCode(value) : unicodeEscape(value, mode);
  return ignoringCase(atom, mode, only(value));
}

/** The same for atoms of one expression that match the same. */
export function keyOfAtom(node: Atom, { ignoreCase, dotAll }: Flags): string {
  return `${ignoreCase} ${dotAll} ${node.type === 'Character' ? node.value : `/${node.raw}`}`;
}

/** Reads atoms under one set of flags. */
export class AtomReader {
  constructor(
    private readonly flags: Flags,
    /** What a class without `u` or `v` makes of a character that is written as two halves. */
    private readonly halves: 'joined' | 'apart',
  ) {}

  /** What `atom` matches. It must hold no property of strings. */
  contentsOf(atom: Atom): Contents {
    const { flags } = this;
    if (atom.type === 'Character') {
      return { characters: charactersLike(atom.value, flags), strings: [] };
    }
    const contents = this.exactly(atom);
    if (!flags.ignoreCase || (atom.type === 'CharacterSet' && atom.kind === 'any')) return contents;
    return { ...contents, characters: ignoringCase(atom.raw, flags.mode, contents.characters) };
  }

  // Case is ignored only in the strings, since the engine is asked about single characters.
  private exactly(node: Operand): Contents {
    const contents = this.withoutNegation(node);
    if (!('negate' in node && node.negate)) return contents;
    return { characters: complement(contents.characters), strings: [] };
  }

  private withoutNegation(node: Operand): Contents {
    switch (node.type) {
      case 'Character':
        return { characters: only(node.value), strings: [] };
      case 'CharacterClassRange':
        return { characters: [[node.min.value, node.max.value]], strings: [] };
      case 'CharacterSet':
        return { characters: charactersOfSet(node, this.flags), strings: [] };
      case 'CharacterClass':
        return this.anyOf(node.elements);
      case 'ExpressionCharacterClass':
        return this.exactly(node.expression);
      case 'ClassStringDisjunction': {
        const all = node.alternatives.map(({ elements }) => elements.map(({ value }) => value));
        return {
          characters: union(all.filter(({ length }) => length === 1).map(([one]) => only(one))),
          strings: all
            .filter(({ length }) => length !== 1)
            .map((values) => values.map((value) => charactersLike(value, this.flags))),
        };
      }
      default: {
        const [left, right] = [this.exactly(node.left), this.exactly(node.right)];
        const keepsShared = node.type === 'ClassIntersection';
        const shared = new Set(right.strings.map((string) => string.join(' ')));
        const removed = keepsShared ? complement(right.characters) : right.characters;
        return {
          characters: subtract(left.characters, removed),
          strings: left.strings.filter((string) => shared.has(string.join(' ')) === keepsShared),
        };
      }
    }
  }

  private anyOf(elements: readonly Operand[]): Contents {
    const contents = elements.map((element) => this.exactly(element));
    const sets = contents.map(({ characters }) => characters);
    const joins = this.flags.mode === '' && this.halves === 'joined';
    for (let at = 1; joins && at < elements.length; at++) {
      if (elements[at - 1].type !== 'Character' || elements[at].type !== 'Character') continue;
      sets[at] = joinHalves(sets[at - 1], sets[at]) ?? sets[at];
    }
    return { characters: union(sets), strings: contents.flatMap(({ strings }) => strings) };
  }
}
