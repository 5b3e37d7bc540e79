# Adds a macOS binary to the committed ones, runs the tarball on each real system, and attaches it to a draft release.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-latest
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/run

  macos:
    runs-on: macos-15-intel
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      - run: npm run build -- --from-source
      - uses: actions/upload-artifact@v4
        with:
          name: darwin-x64
          path: prebuilds/darwin-x64
          if-no-files-found: error

  pack:
    needs: macos
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/download-artifact@v4
        with:
          name: darwin-x64
          path: prebuilds/darwin-x64
      - run: npm ci
      - run: |
          mkdir trial
          npm pack --pack-destination trial
          cp test/platforms/programs/{backends.js,endings.js,entry-points.js,imports.mjs,try-tarball.sh} trial
          node test/platforms/programs/make-fixtures.js trial/fixtures.json
      - uses: actions/upload-artifact@v4
        with:
          name: trial
          path: trial

  try-on-host:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-15-intel]
        node: [20.19.0, 22, 24, latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v4
        with:
          name: trial
      - run: sh try-tarball.sh

  try-on-alpine:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        image: ["node:20-alpine", "node:24-alpine"]
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: trial
      - run: docker run --rm --volume "$PWD:/trial" --workdir /trial ${{ matrix.image }} sh try-tarball.sh

  try-on-glibc-2-28:
    needs: pack
    runs-on: ubuntu-latest
    container: rockylinux:8
    steps:
      - uses: actions/setup-node@v4
        with:
          node-version: 20.19.0
      - uses: actions/download-artifact@v4
        with:
          name: trial
      - run: sh try-tarball.sh

  draft:
    if: github.ref_type == 'tag'
    needs: [check, try-on-host, try-on-alpine, try-on-glibc-2-28]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: trial
      - run: gh release create "$GITHUB_REF_NAME" ./*.tgz --draft --repo "$GITHUB_REPOSITORY" --title "$GITHUB_REF_NAME" --notes ''
        env:
          GH_TOKEN: ${{ github.token }}
