// Given to --require, this has the addon answer as it does where the runtime refuses every external
// buffer, as Electron does. With MMAPKIT_TEST_KEEP_SLICES set, only mmapkit's own uses are refused,
// so that tests of mutexes, channels, queues and caches can still look at memory through a slice.
const USER = 1;
const { dlopen } = process;

process.dlopen = (module, ...rest) => {
  dlopen.call(process, module, ...rest);
  const addon = module.exports;
  if (addon.shareExternal === undefined) return;
  const { window } = addon;
  addon.faultEpoch = addon.shareExternal = () => undefined;
  addon.window = (mapping, start, length, exposure) =>
    exposure === USER && process.env.MMAPKIT_TEST_KEEP_SLICES
      ? window(mapping, start, length, exposure)
      : undefined;
};
