# Runs every check on each push and pull request. A release runs this too.
name: check

on:
  push:
    branches: ["**"]
  pull_request:
  workflow_call:
    inputs:
      reproduce:
        description: With "strict", the committed binaries must be compared byte for byte.
        type: string
        required: true

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      # The committed binaries come from Debian 12's compilers.
      image: node:20-bookworm
      # The checks trace instructions and turn address randomisation off, which Docker's defaults forbid.
      options: --init --cap-add SYS_PTRACE --security-opt seccomp=unconfined
    env:
      REPRODUCE: ${{ inputs.reproduce }}
    steps:
      - uses: actions/checkout@v5
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/run

  workflows:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - uses: docker://rhysd/actionlint:1.7.12
