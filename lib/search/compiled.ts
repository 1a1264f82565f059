// Only until its importers name the files below.
export { type Case, type Compiled, compileLiterals, release } from './matchers';
