/** What `--help` prints. */
export const HELP = `Usage: mmapkit find  [options] <pattern> <file>...   print each match's offset
       mmapkit count [options] <pattern> <file>...   print the number of matches
       mmapkit dump  [options] <file>...             print a hex view

Patterns (these take the place of <pattern>, and may be repeated and mixed):
  -e, --pattern <text>    search for this text
  -x, --hex <signature>   search for these bytes, where ? is any digit: '4D 5A ?? ?0'
                          (put before -e or -f, it makes their patterns signatures)
  -f, --file <file>       search for each line of this file; - is standard input

Options:
  -i, --ignore-case       match ASCII letters in either case
      --start <offset>    begin here: 4096, 0x1000, 4KiB, 1.5GB
      --end <offset>      stop before here
      --encoding <name>   how the file stores text: utf8, utf16le, utf16be, latin1,
                          windows-1251 and so on (default: its byte-order mark, or utf8)
      --json              print one JSON object a line
  -h, --help              print this
  -V, --version           print the version

Exit status: 0 if something matched, 1 if nothing did, 2 after an error.
`;
