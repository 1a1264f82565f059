declare module 'node-gyp-build' {
  /** Loads the addon of the package in `directory`, from build/ or prebuilds/. */
  export default function load(directory: string): unknown;
}
