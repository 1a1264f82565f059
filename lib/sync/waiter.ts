export type { WaitResult } from './notify/word';
