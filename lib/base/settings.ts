// The environment variables that change what the library does. They are read once, at load.
const { MMAPKIT_GUARD, MMAPKIT_KERNEL, MMAPKIT_PATCHES } = process.env;
const isOn = (setting?: string): boolean => !setting || !/^(0|off|false)$/i.test(setting);

/** Whether the user lets mmapkit handle faults. */
export const mayGuard = isOn(MMAPKIT_GUARD);

/** Whether the user lets mmapkit wrap parts of zlib and of web streams. */
export const mayPatch = mayGuard && isOn(MMAPKIT_PATCHES);

/** The kernel that the user wants scans to use, if any. */
export const chosenKernel = MMAPKIT_KERNEL;
