// The reasons for which a test may be skipped in `.ci/run` and the matrix, each exactly as it stands in
// the test's "(skipped: …)". What the machine lacks is never one, unless a leg cannot have it.

const ANYWHERE = [
  'needs the release that build-released builds',
  'on overlayfs the file is opened again',
];
const OUTSIDE_WINDOWS = [
  'needs Windows',
  'only Windows refuses',
  'needs named-section.c, which the wine leg builds',
  'needs scanner.c built, as MMAPKIT_TEST_SCANNER_PROGRAM',
];
const ON_NODE_20 = [
  'needs iterator helpers',
  'needs ArrayBuffer transfer',
  'Buffers here stop at 4 GiB',
];
const AFTER_NODE_20 = ['Buffers here hold it all'];

// What only certain legs can test, and so every other skips.
const UNLESS_PORTABLE = [
  'Linux has no such limits',
  'Linux needs no links',
  'Linux needs no wait board',
];
const UNLESS_GVISOR = ['needs a kernel without those locks'];

const UNDER_ANY_HARNESS = [
  'needs Linux with nothing in between',
  'needs strace, on plain Linux',
  'needs an strace that can inject errors, on plain Linux',
];
const UNDER_QEMU = [
  ...UNDER_ANY_HARNESS,
  'qemu has its own use of memory',
  'qemu cannot map 64 GiB',
  'qemu only imitates this',
];

const BY_LEG = {
  'node20.0.0': ['needs --allow-addons', 'needs Node 20.5'],
  portable: ["needs Linux's own calls"],
  apple: [
    ...UNDER_ANY_HARNESS,
    'needs Linux',
    "needs Linux's own calls",
    "needs all of Linux's /proc",
    'needs Linux namespaces',
    'needs root and loop devices',
  ],
  sanitizers: [...UNDER_ANY_HARNESS, 'sanitizer has its own use of memory'],
  gvisor: [
    ...UNDER_ANY_HARNESS,
    "needs all of Linux's /proc",
    'this gVisor has no open-file-description locks',
    'gVisor counts a hole as blocks',
    // gVisor has neither.
    'needs root and loop devices',
    'needs Linux namespaces',
    'gvisor cannot map 64 GiB',
    'gvisor only imitates this',
  ],
  wine: [
    ...UNDER_ANY_HARNESS,
    'needs POSIX',
    'needs Linux',
    "needs Linux's own calls",
    "needs all of Linux's /proc",
    'Windows does not let a mapped file shrink',
    'Windows charges all of it to the commit limit',
    'growth moves a copy-on-write mapping',
    'wine cannot map 64 GiB',
    'wine only imitates this',
    'Wine grows a file one byte too far, then cuts it',
    'Wine reserves no blocks',
    'needs Node 22 on Windows',
    // A Windows program has none of these.
    'needs root',
    'needs python3',
    'needs yara',
    'needs Linux namespaces',
  ],
  arm64: UNDER_QEMU,
  'arm64-16k': [...UNDER_QEMU, 'with larger pages, qemu maps nothing past the size a file had'],
};

/** The reasons that are expected in this process. `leg` is undefined outside the matrix. */
function expectedSkips(leg) {
  return [
    ...ANYWHERE,
    ...(process.platform === 'win32' ? [] : OUTSIDE_WINDOWS),
    ...(process.versions.node.startsWith('20.') ? ON_NODE_20 : AFTER_NODE_20),
    ...(leg === 'portable' || leg === 'apple' ? [] : UNLESS_PORTABLE),
    ...(leg === 'gvisor' ? [] : UNLESS_GVISOR),
    ...(BY_LEG[leg] ?? []),
  ];
}

module.exports = { expectedSkips };
