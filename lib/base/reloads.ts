// Test runners and hot reloaders load this JavaScript again and again in one thread. Threads,
// listeners and patches must not multiply with it, so they are kept where a reload does not reach.
import { join } from 'node:path';
import { types } from 'node:util';

/** The package's folder. This code runs from a file in dist/. */
export const PACKAGE_FOLDER = join(__dirname, '..');

// On a built-in module, since Jest gives each test file globals of its own. Each installed copy
// has its own addon, and so its own key.
const KEY = Symbol.for(`mmapkit in ${PACKAGE_FOLDER}`);
const holder = types as { [KEY]?: Map<string, unknown> };
const kept = holder[KEY] ?? new Map<string, unknown>();
Object.defineProperty(holder, KEY, { value: kept });

/** What `create` returned when this thread first asked for `name`, in this load or an earlier one. */
export function oncePerThread<T>(name: string, create: () => T): T {
  if (!kept.has(name)) kept.set(name, create());
  return kept.get(name) as T;
}
