import { parseArgs } from 'node:util';
import { usageError } from './help';
import { type GivenPattern, splitOperands } from './patterns';
import { isTerminal } from './terminal';
import { isFolder } from './walk';

/** A checked command line. */
export interface Invocation {
  command: 'find' | 'count' | 'dump';
  patterns: GivenPattern[];
  files: string[];
  /** Whether each result starts with its file's name. */
  isNamed: boolean;
  /** The labels of `--encoding`. Empty if it was left out. */
  encodings: string[];
  /** Counts from the end if negative. */
  start: number;
  end: number;
  length: number;
  maxCount: number;
  /** How many bytes to show around each match. */
  context: number | undefined;
  /** How many lines to show around each selected one. */
  before: number | undefined;
  after: number | undefined;
  colour: string | undefined;
  ignoreCase: boolean;
  /** The user has said that text patterns are no expressions. */
  fixed: boolean;
  /** Whether it works on lines, and whether it prints their numbers. */
  lines: boolean;
  numbers: boolean;
  invert: boolean;
  wholeWord: boolean;
  onlyMatching: boolean;
  quiet: boolean;
  namesOnly: boolean;
  recursive: boolean;
  squeeze: boolean;
  json: boolean;
}

const OPTIONS = {
  pattern: { type: 'string', short: 'e', multiple: true },
  hex: { type: 'boolean', short: 'x', multiple: true },
  file: { type: 'string', short: 'f', multiple: true },
  regex: { type: 'boolean', short: 'E' },
  'ignore-case': { type: 'boolean', short: 'i' },
  encoding: { type: 'string' },
  'max-count': { type: 'string', short: 'm' },
  recursive: { type: 'boolean', short: 'r' },
  start: { type: 'string' },
  end: { type: 'string' },
  length: { type: 'string' },
  'fixed-strings': { type: 'boolean', short: 'F' },
  lines: { type: 'boolean', short: 'n' },
  'invert-match': { type: 'boolean', short: 'v' },
  'word-regexp': { type: 'boolean', short: 'w' },
  'after-context': { type: 'string', short: 'A' },
  'before-context': { type: 'string', short: 'B' },
  'only-matching': { type: 'boolean', short: 'o' },
  count: { type: 'boolean', short: 'c' },
  quiet: { type: 'boolean', short: 'q' },
  color: { type: 'string' },
  context: { type: 'string', short: 'C' },
  'files-with-matches': { type: 'boolean', short: 'l' },
  squeeze: { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'V' },
} as const;

const CONFIG = { options: OPTIONS, allowPositionals: true, tokens: true } as const;

type Option = keyof typeof OPTIONS;

/** grep's other names for some of those. */
const ALIASES: Record<string, string | undefined> = {
  '--line-number': '--lines',
  '--extended-regexp': '--regex',
  '--regexp': '--pattern',
  '--silent': '--quiet',
  '--colour': '--color',
};
/** The rest of grep's options, and what comes closest to each. */
const ONLY_IN_GREP: [RegExp, string][] = [
  [/^(-[GP]|--(basic|perl)-regexp)$/, '-E takes JavaScript expressions'],
  [/^(-[aIU]|--(text|binary.*))$/, 'Every file is searched, binary or not'],
  [/^(-R|--dereference-recursive)$/, '-r reads folders, and follows no links'],
  [/^(-b|--byte-offset)$/, '--json gives offsets'],
  [/^(-H|--(with|no)-filename)$/, 'Results name their file if there are several'],
  [/^-\d$/, 'For lines around a match, use -A and -B'],
  [/^--line-regexp$/, "To match whole lines, use -n -E '^...$'"],
  [/^--(in|ex)clude/, 'Name the files instead'],
  [
    /^(-[dDLsTuyzZ]|--(null.*|label|no-.*|line-buffered|files-without-match|initial-tab|group-separator|devices|directories))$/,
    '',
  ],
];

const AROUND_LINES: Option[] = ['after-context', 'before-context', 'only-matching'];
const FOR_LINES: Option[] = ['lines', 'invert-match', 'word-regexp', 'count', ...AROUND_LINES];
const FOR_DUMP: Option[] = ['recursive', 'start', 'end', 'length', 'squeeze', 'json'];
const TAKES: Record<Invocation['command'], (option: Option) => boolean> = {
  find: (option) => option !== 'squeeze',
  count: (option) => ![...AROUND_LINES, 'squeeze', 'context'].includes(option),
  dump: (option) => FOR_DUMP.includes(option),
};
const CONTEXT_HINT = '. -C counts bytes. For lines around a match, use find with -A and -B';
const EXCLUSIVE: [Option, Option, string?][] = [
  ['end', 'length'],
  ['regex', 'fixed-strings'],
  ['only-matching', 'json'],
  ['only-matching', 'hex', '. -C 0 shows the bytes of each match'],
  ...FOR_LINES.map((option): [Option, Option, string] => [option, 'context', CONTEXT_HINT]),
];

function parseOffset(text: string, option: string): number {
  const [, digits, prefix = '', suffix] = /^(\d+(?:\.\d+)?) ?([kmgtp])?(i?b)?$/i.exec(text) ?? [];
  const base = suffix?.toLowerCase() === 'b' ? 1000 : 1024;
  const scale = base ** (prefix === '' ? 0 : 'kmgtp'.indexOf(prefix.toLowerCase()) + 1);
  const value = /^0x[\da-f]+$/i.test(text) ? Number(text) : Number(digits) * scale;
  const offset = scale > 1 ? Math.round(value) : value;
  if (Number.isSafeInteger(offset)) return offset;
  throw usageError(`${option} takes an offset such as 4096, 0x1000 or 4GiB, not '${text}'`);
}

function parseStart(text: string): number {
  if (!text.startsWith('-')) return parseOffset(text, '--start');
  const back = parseOffset(text.slice(1), '--start');
  if (back === 0) throw usageError('--start must count at least one byte from the end');
  return -back;
}

function parseCount(text: string | undefined, option: string): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw usageError(`${option} takes a number, not '${text}'`);
}

// As in grep, -e takes the next argument even if it starts with a dash, and --color needs no value.
function normalizeArguments(args: string[]): string[] {
  const result = [...args];
  for (let at = 0; at < result.length && result[at] !== '--'; at++) {
    const option = (result[at] = result[at].replace(/^--[\w-]+/, (name) => ALIASES[name] ?? name));
    const value = result.at(at + 1);
    if (option === '--color') result[at] = '--color=auto';
    else if (value === undefined) break;
    else if (option === '--pattern' || option === '--start')
      result.splice(at, 2, `${option}=${value}`);
    else if (/^-[ixElrFnvwocq]*e$/.test(option) && value !== '')
      result.splice(at, 2, `${option}${value}`);
  }
  return result;
}

function parseOrExplain(args: string[]): ReturnType<typeof parseArgs<typeof CONFIG>> {
  try {
    return parseArgs({ ...CONFIG, args });
  } catch (error) {
    const { tokens } = parseArgs({ ...CONFIG, args, strict: false });
    const unknown = tokens.find((token) => token.kind === 'option' && !(token.name in OPTIONS));
    const name = unknown?.kind === 'option' ? unknown.rawName : '';
    const hint = ONLY_IN_GREP.find(([names]) => names.test(name))?.[1];
    if (hint === undefined) throw error;
    throw usageError(`grep has the option ${name}, but mmapkit does not${hint && `. ${hint}`}`);
  }
}

function checkCombination(command: Invocation['command'], given: Option[]): void {
  const foreign = given.find((option) => !TAKES[command](option));
  const hint = foreign === 'context' && command === 'count' ? CONTEXT_HINT : '';
  if (foreign !== undefined) throw usageError(`${command} does not take --${foreign}${hint}`);
  const pair = EXCLUSIVE.find(([one, other]) => given.includes(one) && given.includes(other));
  if (pair) throw usageError(`Give --${pair[0]} or --${pair[1]}, not both${pair[2] ?? ''}`);
}

/** Reads the command line, and any files of patterns. */
export function parseInvocation(args: string[]): Invocation | 'help' | 'version' {
  const { values, positionals, tokens } = parseOrExplain(normalizeArguments(args));
  if (values.help) return 'help';
  if (values.version) return 'version';
  const [command, ...operands] = positionals;
  if (command !== 'find' && command !== 'count' && command !== 'dump') {
    throw usageError(
      command === undefined ? 'A command is needed' : `There is no command '${command}'`,
    );
  }
  checkCombination(command, Object.keys(values) as Option[]);
  const lines = FOR_LINES.some((option) => option in values);
  const commandToken = tokens.find(({ kind }) => kind === 'positional');
  const { patterns, files } =
    command === 'dump'
      ? { patterns: [], files: operands }
      : splitOperands(
          tokens.filter((token) => token !== commandToken),
          lines,
        );
  const { recursive = false, color: colour } = values;
  if (files.length === 0 && !recursive && isTerminal(0)) throw usageError('A file is needed');
  if (files.length === 0) files.push(recursive ? '.' : '-');
  if (colour !== undefined && !['always', 'never', 'auto'].includes(colour))
    throw usageError(`--color takes always, never or auto, not '${colour}'`);
  if (files.includes('-') && values.file?.includes('-'))
    throw usageError('Standard input cannot hold both the patterns and a file');
  if (values['only-matching'] && /^(hex|base64)/.test(values.encoding ?? ''))
    throw usageError('-o prints text. -C 0 shows the bytes of each match');
  const start = values.start === undefined ? 0 : parseStart(values.start);
  const end = values.end === undefined ? Infinity : parseOffset(values.end, '--end');
  if (end < start) throw usageError('--end lies before --start');
  return {
    command: values.count ? 'count' : command,
    patterns,
    files,
    isNamed: files.length > 1 || (recursive && isFolder(files[0])),
    encodings: values.encoding?.split(',').map((label) => label.trim()) ?? [],
    start,
    end,
    length: values.length === undefined ? Infinity : parseOffset(values.length, '--length'),
    maxCount: parseCount(values['max-count'], '--max-count') ?? Infinity,
    context: values.context === undefined ? undefined : parseOffset(values.context, '--context'),
    ignoreCase: values['ignore-case'] ?? false,
    before: parseCount(values['before-context'], '-B'),
    after: parseCount(values['after-context'], '-A'),
    colour,
    fixed: values['fixed-strings'] ?? false,
    lines,
    numbers: values.lines ?? false,
    invert: values['invert-match'] ?? false,
    wholeWord: values['word-regexp'] ?? false,
    onlyMatching: values['only-matching'] ?? false,
    quiet: values.quiet ?? false,
    namesOnly: values['files-with-matches'] ?? false,
    recursive,
    squeeze: values.squeeze ?? false,
    json: values.json ?? false,
  };
}
