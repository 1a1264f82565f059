#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { mapFile, type Mapping } from '../index';
import { dump } from './dump';
import { encodingNote } from './encoding-note';
import { HELP } from './help';
import { type Invocation, parseInvocation } from './options';
import { Output, OutputClosed } from './output';
import { count, find } from './scan';

const enum Exit {
  Found = 0,
  NotFound = 1,
  Trouble = 2,
}

const COMMANDS = { find, count, dump };

function version(): string {
  const manifest = readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

// As in grep, a file that fails does not stop the others.
async function runOnFiles(invocation: Invocation, output: Output): Promise<void> {
  process.exitCode = invocation.command === 'count' ? Exit.NotFound : Exit.Found;
  let found = false;
  let failed = false;
  for (const file of invocation.files) {
    let mapping: Mapping | undefined;
    try {
      mapping = mapFile(file);
      const foundHere = await COMMANDS[invocation.command](mapping, file, invocation, output);
      found ||= foundHere;
      const note = encodingNote(mapping, invocation, foundHere);
      if (note !== undefined) output.complain(`note: '${file}' ${note}`);
    } catch (error) {
      if (error instanceof OutputClosed) throw error;
      await output.flush();
      output.complain(error);
      failed = true;
    } finally {
      mapping?.close();
    }
    output.progress.clear();
    // Set before writing, since a closed pipe ends the command there.
    if (failed || found) process.exitCode = failed ? Exit.Trouble : Exit.Found;
    await output.flush();
  }
  if (!failed && !found) process.exitCode = Exit.NotFound;
}

async function main(output: Output): Promise<void> {
  try {
    const invocation = parseInvocation(process.argv.slice(2));
    if (typeof invocation === 'object') return await runOnFiles(invocation, output);
    output.add(invocation === 'help' ? HELP.trimEnd() : version());
    await output.flush();
  } catch (error) {
    output.progress.clear();
    const cause =
      error instanceof OutputClosed ? (error.cause as NodeJS.ErrnoException) : undefined;
    if (cause?.code === 'EPIPE' || cause?.code === 'EOF') return;
    output.complain(error);
    process.exitCode = Exit.Trouble;
  }
}

void main(new Output());
