export type { AsyncTimeoutOptions, TimeoutOptions } from './timeouts';
