import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DumpJob } from './dump';
import { HELP } from './help';
import { portionsOf, readSmallFile } from './input';
import type { Job } from './job';
import { LinesJob } from './lines';
import { MatchesJob } from './matches';
import { type Invocation, parseInvocation } from './options';
import { nameToShow, OutputClosed, StandardOutput } from './output';
import { inputFilesOf } from './walk';

const enum Exit {
  Found = 0,
  NotFound = 1,
  Trouble = 2,
}

function version(): string {
  const manifest = readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

function jobFor(invocation: Invocation, output: StandardOutput): Job {
  if (invocation.command === 'dump') return new DumpJob(invocation, output);
  return invocation.lines ? new LinesJob(invocation, output) : new MatchesJob(invocation, output);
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

async function runOnPortions(
  path: string | Buffer,
  invocation: Invocation,
  job: Job,
  output: StandardOutput,
): Promise<void> {
  // This input may be slow to bring anything, or to bring more.
  output.flush();
  for await (const portion of portionsOf(path, invocation, job)) {
    const needsMore = await job.run(portion);
    if (portion.until !== Infinity) output.flush();
    if (!needsMore) break;
  }
}

// A closed pipe ends the command at any write, so the exit code is kept right for each of them.
async function runOnFiles(invocation: Invocation, output: StandardOutput): Promise<void> {
  process.exitCode = invocation.command === 'count' ? Exit.NotFound : Exit.Found;
  output.useColours(invocation.colour);
  const job = jobFor(invocation, output);
  let exit = invocation.command === 'dump' ? Exit.Found : Exit.NotFound;
  job.beforeInputs?.();
  for (const file of inputFilesOf(invocation.files, invocation.recursive)) {
    // As in grep, a file that fails does not stop the others, and with -q a match outweighs it.
    try {
      if ('error' in file) throw file.error;
      job.begin(file.name);
      const smallFile = file.isOneOfMany && readSmallFile(file.path, invocation);
      if (!smallFile) await runOnPortions(file.path, invocation, job, output);
      else if (!job.passesOver?.(smallFile)) await job.run(smallFile);
      if (job.found > 0) {
        if (invocation.quiet || exit !== Exit.Trouble) process.exitCode = exit = Exit.Found;
        if (invocation.quiet) return;
      }
      job.finish?.();
    } catch (error) {
      if (error instanceof OutputClosed) throw error;
      process.exitCode = exit = Exit.Trouble;
      output.complain(inCommandWords(error, file.name));
    }
    output.progress.clear();
    if (output.isTerminal) output.flush();
  }
  process.exitCode = exit;
  output.flush();
  job.afterInputs?.();
}

/** How a write fails once the reader has left a pipe, a Windows pipe, or a socket with bytes unread. */
const READER_GONE = new Set<string | undefined>(['EPIPE', 'EOF', 'ECONNRESET']);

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
    if (READER_GONE.has(cause?.code)) return;
    output.complain(error);
    process.exitCode = Exit.Trouble;
  }
}

void main(new StandardOutput());
