// Only until its importers name the files below.
export { compileNot } from './matchers';
export type { Pattern } from './members';
export { compileMembers } from './strategies';
