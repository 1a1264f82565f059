/** What `--help` prints. */
export const HELP = `Usage: mmapkit find  [options] <pattern> [file]...   print each match's offset
       mmapkit count [options] <pattern> [file]...   print the number of matches
       mmapkit dump  [options] [file]...             print a hex view

A file may be a pipe or a device. With - or no file, standard input is read.

Patterns (these take the place of <pattern>, and may be repeated and mixed):
  -e, --pattern <text>    search for this text
  -x, --hex <signature>   search for these bytes, as in YARA: '4D 5A ?? [4-25] ( 01 | 02 )'
                          (put before -e or -f, it makes their patterns signatures)
  -f, --file <file>       search for each line of this file; - is standard input

Matching:
  -E, --regex             text patterns are JavaScript regular expressions
  -F, --fixed-strings     they are plain text, which is the default
  -i, --ignore-case       match letters in either case
      --encoding <names>  how the file stores text: utf8, utf16le, utf16be, latin1,
                          windows-1251 and so on (default: its byte-order mark, or utf8);
                          a list such as utf8,utf16le finds each form
  -m, --max-count <n>     stop after this many matches, or lines, in each file

Input:
  -r, --recursive         read each file below a folder, in order, skipping links
      --start <offset>    begin here: 4096, 0x1000, 4KiB, 1.5GB; -1KiB counts from the end
      --end <offset>      stop before here
      --length <bytes>    stop after this many bytes

Lines, as in grep (each of these prints or counts lines, not matches):
  -n, --lines             print each line's number before it
  -v, --invert-match      select the lines that do not match
  -w, --word-regexp       match only whole words
  -A, --after-context <n>   print this many lines after each selected one
  -B, --before-context <n>  print this many lines before each selected one
  -o, --only-matching     print only the matching parts
  -c, --count             print the number of selected lines

Output:
  -C, --context <bytes>   print a hex view of this much around each match
  -l, --files-with-matches  print only the names of the files that match
  -q, --quiet             print nothing, and stop at the first match
      --color[=<when>]    use grep's colours: always, never or auto
      --squeeze           in a dump, print * in place of rows that repeat
      --json              print one JSON object a line
  -h, --help              print this
  -V, --version           print the version

Three options differ from grep's. For its -C 2 use -A 2 -B 2, for its -x use -n -E '^...$',
and for its -h pipe the files through cat.

Exit status: 0 if something matched, 1 if nothing did, 2 after an error.
`;

/** A mistake on the command line. */
export function usageError(problem: string): Error {
  return new Error(`${problem}. See mmapkit --help`);
}
