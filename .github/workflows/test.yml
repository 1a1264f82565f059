name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025, windows-11-arm]
        node: [20, 22, 24, 26]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - run: npm ci
      - run: npm test

  # The binaries that no Linux machine can build.
  prebuild:
    strategy:
      matrix:
        os: [macos-15, macos-15-intel, windows-11-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci --ignore-scripts
      - run: node .ci/prebuilds/main.mjs --host
      - run: npm run build:lib
      - run: npx mocha
      - uses: actions/upload-artifact@v4
        with:
          name: prebuilds-${{ matrix.os }}
          path: prebuilds

  # Builds the other binaries, runs every leg, and packs them all.
  package:
    needs: prebuild
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    container:
      image: node:20-bookworm
      # The tests mount small disks, and need an init that reaps.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: prebuilds-*
          merge-multiple: true
          path: prebuilds
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/install-tools
      - run: npm ci
      - run: npm run lint
      - run: npm run matrix
      - run: npm pack
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: mmapkit-*.tgz
