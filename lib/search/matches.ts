// Only until its importers name the files below.
export * from './find-all';
