# Adds a macOS binary to the committed ones, runs the tarball on each real system, and for a tag publishes it.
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
    uses: ./.github/workflows/check.yml
    with:
      reproduce: strict

  macos:
    runs-on: macos-15-intel
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - run: npm ci
      - run: npm run build -- --from-source
      - uses: actions/upload-artifact@v6
        with:
          name: darwin-x64
          path: prebuilds/darwin-x64
          if-no-files-found: error

  pack:
    needs: macos
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - uses: actions/download-artifact@v7
        with:
          name: darwin-x64
          path: prebuilds/darwin-x64
      - run: npm ci
      - run: scripts/release/pack trial
      - uses: actions/upload-artifact@v6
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
      - uses: actions/setup-node@v6
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v7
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
      - uses: actions/download-artifact@v7
        with:
          name: trial
      - run: docker run --rm --volume "$PWD:/trial" --workdir /trial ${{ matrix.image }} sh try-tarball.sh

  try-on-glibc-2-28:
    needs: pack
    runs-on: ubuntu-latest
    container: rockylinux:8
    steps:
      - uses: actions/setup-node@v6
        with:
          node-version: 20.19.0
      - uses: actions/download-artifact@v7
        with:
          name: trial
      - run: sh try-tarball.sh

  publish:
    if: github.ref_type == 'tag'
    needs: [check, try-on-host, try-on-alpine, try-on-glibc-2-28]
    runs-on: ubuntu-latest
    environment: npm
    permissions:
      contents: write
      # npm signs the provenance with the workflow's identity.
      id-token: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - uses: actions/download-artifact@v7
        with:
          name: trial
          path: trial
      - run: scripts/release/publish trial/*.tgz
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
      - run: gh release create "$GITHUB_REF_NAME" trial/*.tgz --draft --repo "$GITHUB_REPOSITORY" --title "$GITHUB_REF_NAME" --notes ''
        env:
          GH_TOKEN: ${{ github.token }}
