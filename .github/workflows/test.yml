# The shipped binaries are built once. The tests run on those files, and the same files are packed.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-name: zig
          create-args: zig=0.15.2
      - run: npm ci --ignore-scripts
      - run: micromamba run --name zig npm run prebuilds
      # Those that were built are still tested if another failed.
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: prebuilds
          path: prebuilds

  test:
    name: test (${{ matrix.target.platform }}, ${{ matrix.node }})
    needs: build
    if: ${{ !cancelled() }}
    strategy:
      fail-fast: false
      matrix:
        target:
          - { platform: linux-x64, os: ubuntu-24.04 }
          - { platform: linux-arm64, os: ubuntu-24.04-arm }
          - { platform: darwin-x64, os: macos-15-intel }
          - { platform: darwin-arm64, os: macos-15 }
          - { platform: win32-x64, os: windows-2025 }
          - { platform: win32-arm64, os: windows-11-arm }
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.target.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v4
        with: { name: prebuilds, path: prebuilds }
      # Install scripts and `npm test` could each compile another binary.
      - run: npm ci --ignore-scripts
      - run: npm run build:lib
      # If the binary fails its trial, this makes a build/, which the next step refuses.
      - run: npm run install
      - run: node .ci/check-loaded.mjs ${{ matrix.target.platform }}
      - run: npx mocha

  # Through `docker run`, since JavaScript actions do not run in an Alpine container on arm64.
  test-musl:
    name: test (${{ matrix.target.platform }}, ${{ matrix.node }})
    needs: build
    if: ${{ !cancelled() }}
    strategy:
      fail-fast: false
      matrix:
        target:
          - { platform: linux-x64-musl, os: ubuntu-24.04 }
          - { platform: linux-arm64-musl, os: ubuntu-24.04-arm }
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.target.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: prebuilds, path: prebuilds }
      # The suite's tools come last, so that the binary first runs on the plain image.
      - run: |
          docker run --rm --privileged --init -v /tmp -v "$PWD:/mmapkit" -w /mmapkit \
            node:${{ matrix.node }}-alpine sh -ec '
            npm ci --ignore-scripts
            npm run build:lib
            npm run install
            node .ci/check-loaded.mjs ${{ matrix.target.platform }}
            node test/package/main-job.mjs
            apk add --no-cache coreutils e2fsprogs python3 strace util-linux
            npx mocha'

  matrix:
    needs: build
    if: ${{ !cancelled() }}
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    container:
      image: node:20-bookworm
      # Mounts and gVisor need root and privileges, and the tests need an init that reaps.
      # /tmp is a volume, since the container's own overlay cannot be the upper layer of another.
      options: --privileged --init --volume /tmp
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - uses: actions/download-artifact@v4
        with: { name: prebuilds, path: prebuilds }
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/install-tools
      - run: npm ci --ignore-scripts
      - run: node .ci/list-binaries.mjs >"$RUNNER_TEMP/downloaded"
      - run: npm run lint
        if: ${{ !cancelled() }}
      - run: npm run matrix -- --jobs 3
        if: ${{ !cancelled() }}
      - name: Check that no leg replaced a binary
        run: node .ci/list-binaries.mjs | diff "$RUNNER_TEMP/downloaded" -
        shell: bash

  # What users get where no binary fits. Nothing built here is shipped.
  source:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
      - run: npm test

  pack:
    needs: [build, test, test-musl, matrix, source]
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/download-artifact@v4
        with: { name: prebuilds, path: prebuilds }
      - run: node .ci/list-binaries.mjs >"$RUNNER_TEMP/downloaded"
      - run: npm ci --ignore-scripts
      - run: npm run build:lib
      # Without prepack, which may build binaries.
      - run: npm pack --ignore-scripts
      - name: Check that the tarball holds exactly the downloaded binaries
        run: |
          tar -xzf mmapkit-*.tgz -C "$RUNNER_TEMP"
          node .ci/list-binaries.mjs "$RUNNER_TEMP/package/prebuilds" | diff "$RUNNER_TEMP/downloaded" -
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: mmapkit-*.tgz
          if-no-files-found: error
