#!/bin/sh
# For the release workflow: installs the tarball in this folder, and runs the programs beside it on the native back ends.
set -eu
echo '{ "private": true }' >package.json
npm install --ignore-scripts ./forge-rsa-simd-*.tgz
for program in backends.js endings.js entry-points.js imports.mjs; do node "$program" fixtures.json; done
