import fs from 'node:fs';
import { join } from 'node:path';
import headers from 'node-api-headers';
import { filesIn, root } from './project.mjs';

function libuvCalls() {
  const sources = filesIn('native').map((path) => fs.readFileSync(join(root, path), 'latin1'));
  return new Set(sources.join('\n').match(/\buv_\w+(?=\()/g));
}

/**
 * C++ that finds Node's functions in whichever program loads the addon. An ordinary import would
 * name node.exe, and so fail in Electron, in Bun and in a renamed Node.
 */
export function windowsImports() {
  const { js_native_api_symbols: values, node_api_symbols: runtime } = headers.symbols.v8;
  const names = [...values, ...runtime, ...libuvCalls()];
  return `#include <windows.h>
extern "C" {
${names.map((name) => `FARPROC __imp_${name};`).join('\n')}
}
__attribute__((constructor(101))) static void bindImports() {
  HMODULE host = GetModuleHandleW(nullptr);
${names.map((name) => `  __imp_${name} = GetProcAddress(host, "${name}");`).join('\n')}
}
`;
}
