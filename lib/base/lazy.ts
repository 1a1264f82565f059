interface Modules {
  '@eslint-community/regexpp': typeof import('@eslint-community/regexpp');
  'node:child_process': typeof import('node:child_process');
  'node:fs/promises': typeof import('node:fs/promises');
  'node:net': typeof import('node:net');
  'node:stream': typeof import('node:stream');
  'node:stream/web': typeof import('node:stream/web');
  'node:tty': typeof import('node:tty');
  'node:worker_threads': typeof import('node:worker_threads');
  'node:zlib': typeof import('node:zlib');
}

const loaded: Partial<Modules> = {};

/** A module that takes a while to load, and that many programs never need. */
export function lazily<Name extends keyof Modules>(name: Name): Modules[Name] {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an import would load it at once
  return (loaded[name] ??= require(name) as Modules[Name]);
}
