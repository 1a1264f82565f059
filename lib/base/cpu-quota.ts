// Reads the share of the processors that Linux's control groups allow, as in a container.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

// Other systems have no such files, and a sandbox may forbid reading them.
function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

// "max" and -1 both mean no limit.
function quotaIn(folder: string, version: 1 | 2): number {
  const [quota, period] =
    version === 2
      ? textOf(`${folder}/cpu.max`).split(' ')
      : [textOf(`${folder}/cpu.cfs_quota_us`), textOf(`${folder}/cpu.cfs_period_us`)];
  const cores = Number(quota) / Number(period);
  return cores > 0 ? cores : Infinity;
}

/** How many cores' worth of time this process may use. Infinity if nothing limits that. */
export function cpuQuota(): number {
  let least = Infinity;
  for (const line of textOf('/proc/self/cgroup').split('\n')) {
    const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (path === undefined || (controllers !== '' && !controllers.split(',').includes('cpu')))
      continue;
    const root = posix.join('/sys/fs/cgroup', controllers === '' ? '' : 'cpu');
    // Any group above may set the limit, and a container sees its own group at the root.
    for (let group = posix.normalize(path); ; group = posix.dirname(group)) {
      least = Math.min(least, quotaIn(posix.join(root, group), controllers === '' ? 2 : 1));
      if (group === '/') break;
    }
  }
  return least;
}
