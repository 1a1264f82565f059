import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DumpJob } from './dump';
import { sieveFor } from './encoded-patterns';
import { HELP } from './help';
import { portionsOf, smallPortionOf } from './input';
import { LinesJob } from './lines';
import { MatchesJob } from './matches';
import { Notes } from './input-notes';
import { type Invocation, parseInvocation } from './options';
import { StandardOutput, OutputClosed } from './output';
import { nameToShow, SearchJob } from './search-job';
import type { Portion } from './job';
import { filesBelow, type Found, isFolder, statusOf } from './walk';

const enum Exit {
  Found = 0,
  NotFound = 1,
  Trouble = 2,
}

function version(): string {
  const manifest = readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

function* inputsOf({ files, recursive }: Invocation): Generator<[Found, isRegular: boolean]> {
  for (const file of files) {
    if (recursive && isFolder(file)) for (const found of filesBelow(file)) yield [found, true];
    else
      yield [
        { name: file, path: file },
        files.length > 1 && file !== '-' && !!statusOf(file)?.isFile(),
      ];
  }
}

// The library's messages name its own methods, and the memory in which a pipe is gathered.
function inCommandWords(error: unknown, file: string): unknown {
  if (!(error instanceof Error)) return error;
  const { code, message } = error as NodeJS.ErrnoException;
  if (code === 'ERR_MMAP_UNSUPPORTED') return message.replaceAll('searchLines', '--lines');
  if (code === 'ERR_MMAP_ENCODING')
    return message.replace(/^'anonymous memory'/, () => `'${nameToShow(file)}'`);
  return error;
}

// As in grep, a file that fails does not stop the others.
async function runOnFiles(invocation: Invocation, output: StandardOutput): Promise<void> {
  process.exitCode = invocation.command === 'count' ? Exit.NotFound : Exit.Found;
  const { command, lines, quiet, start, end, length } = invocation;
  output.useColours(invocation.colour);
  const job = new (command === 'dump' ? DumpJob : lines ? LinesJob : MatchesJob)(
    invocation,
    output,
  );
  const notes = new Notes(invocation);
  const note = (text: string | undefined): void => {
    if (text !== undefined) output.complain(`note: ${text}`);
  };
  const inspect = (portion: Portion): void => {
    if (!(job instanceof SearchJob)) return;
    notes.inspect(
      job.stoppedAt < portion.end ? { ...portion, end: job.stoppedAt } : portion,
      job.found,
    );
  };
  const readsWhole = command !== 'dump' && start === 0 && Math.min(end, length) === Infinity;
  const lacksMatch = sieveFor(invocation);
  let [found, failed] = [false, false];
  note(notes.onPatterns(true));
  for (const [input, isRegular] of inputsOf(invocation)) {
    try {
      if ('error' in input) throw input.error;
      job.begin(input.name);
      const small = isRegular && readsWhole && smallPortionOf(input.path);
      if (small) {
        if (!lacksMatch(small)) await job.run(small);
        inspect(small);
      } else {
        // This input may be slow to bring anything, or to bring more.
        output.flush();
        for await (const portion of portionsOf(input.path, invocation, job)) {
          const goesOn = await job.run(portion);
          inspect(portion);
          if (portion.until !== Infinity) output.flush();
          if (!goesOn) break;
        }
      }
      found ||= job.found > 0;
      // Set before writing, since a closed pipe ends the command there.
      if (job.found > 0 && (quiet || !failed)) process.exitCode = Exit.Found;
      if (quiet && found) return;
      job.finish();
      for (const text of notes.takeOnInput(job.found)) note(`'${nameToShow(input.name)}' ${text}`);
    } catch (error) {
      if (error instanceof OutputClosed) throw error;
      [failed, process.exitCode] = [true, Exit.Trouble];
      notes.takeOnInput(0);
      output.complain(inCommandWords(error, input.name));
    }
    output.progress.clear();
    if (output.isTerminal) output.flush();
  }
  if (!failed && !found) process.exitCode = Exit.NotFound;
  output.flush();
  note(notes.onPatterns(false));
}

async function main(output: StandardOutput): Promise<void> {
  try {
    const invocation = parseInvocation(process.argv.slice(2));
    if (typeof invocation === 'object') return await runOnFiles(invocation, output);
    output.line(invocation === 'help' ? HELP.trimEnd() : version());
    output.flush();
  } catch (error) {
    output.progress.clear();
    const cause =
      error instanceof OutputClosed ? (error.cause as NodeJS.ErrnoException) : undefined;
    if (cause?.code === 'EPIPE' || cause?.code === 'EOF') return;
    output.complain(error);
    process.exitCode = Exit.Trouble;
  }
}

void main(new StandardOutput());
