#!/usr/bin/env bash
# Builds the search engine with its property tests, and runs them.
#
#   asan    every kernel this processor has, under AddressSanitizer and UBSan
#   tsan    the threaded scans, under ThreadSanitizer
#   avx512  the AVX-512 kernel over emulated intrinsics (apt: libsimde-dev)
#   neon    the NEON kernel under qemu (apt: g++-aarch64-linux-gnu qemu-user)
#
# SEED picks other inputs. After asan, the build/ of an addon that has the same sanitizers may be named,
# whose objects then save compiling the engine again.
set -euo pipefail
cd "$(dirname "$0")/../.."

mode=${1:-}
addon=${2:-}
compiler=g++
flags=(-std=c++17 -O1 -Wall -Wextra -Werror -pthread)
runner=()
kernel=$mode
suites=(sets sparse single periodic threads worst large changing not stops automata)

case $mode in
  asan)
    flags+=(-g1 '-fsanitize=address,undefined' -fno-sanitize-recover=all)
    kernel=all
    ;;
  tsan)
    flags+=(-g1 -fsanitize=thread)
    kernel=all
    # Not "changing", which races on purpose.
    suites=(threads stops automata)
    ;;
  avx512) ;;
  neon)
    compiler=aarch64-linux-gnu-g++
    flags+=(-static)
    runner=(qemu-aarch64)
    ;;
  *)
    echo "usage: $0 asan [build folder]|tsan|avx512|neon" >&2
    exit 2
    ;;
esac

out=.cache/native-test/$mode
rm -rf "$out"
mkdir -p "$out"

sources=(test/native/*.cc)
objects=()
if [ "$addon" ]; then
  mapfile -t objects < <(find "$addon"/Release/obj.target/mmapkit/native/search -name '*.o')
  # As node-gyp compiled them.
  flags+=(-fno-rtti)
else
  mapfile -t -O ${#sources[@]} sources < <(find native/search -name '*.cc')
fi

in_parallel() { xargs -P "$(nproc)" "$@"; }

# Prints the arguments that compile each source file, one file to a line.
compile_jobs() {
  local source extra
  for source in "${sources[@]}"; do
    extra=
    if [[ $mode == avx512 && $source =~ kernels/(avx512|dispatch) ]]; then
      extra='-include test/native/emulated_avx512.h -Wno-psabi'
    elif [[ $mode == asan && $source == */kernels/* && $source != */dispatch.cc ]]; then
      # Optimising the instrumented loops takes longer than it saves.
      extra=-Og
    fi
    echo "$extra -c $source -o $out/${source//\//-}.o"
  done
}

compile_jobs | in_parallel -L 1 "$compiler" "${flags[@]}"
"$compiler" "${flags[@]}" "$out"/*.o "${objects[@]}" -o "$out/search_test"
# A scan that had turned quadratic would otherwise run for hours.
printf '%s\n' "${suites[@]}" |
  in_parallel -n 1 timeout 600 "${runner[@]}" "$out/search_test" "${SEED:-1}" "$kernel"
