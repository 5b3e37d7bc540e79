# shellcheck shell=bash
# For the checks that install the package as a user does. It sets root, scratch, tarball and fixtures.
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
npm pack --loglevel=error --pack-destination "$scratch"
tarball=$(echo "$scratch"/*.tgz)
export tarball fixtures=$scratch/fixtures.json
node test/platforms/programs/make-fixtures.js "$fixtures"

# A PATH with no compiler, make or Python: only npm, git and what they call.
mkdir "$scratch/bin"
for tool in node npm sh git basename sed uname; do ln -s "$(command -v "$tool")" "$scratch/bin"; done

# new_project NAME NPM-INSTALL-ARGUMENTS...: makes a project outside the checkout, and enters it.
new_project() {
  mkdir "$scratch/$1"
  cd "$scratch/$1" || return
  echo '{ "private": true }' >package.json
  cp "$root"/test/platforms/programs/{backends.js,entry-points.js,imports.mjs} "$root"/examples/{demo,tokens}.js .
  PATH=$scratch/bin npm install --prefer-offline --no-audit --no-fund --loglevel=error "${@:2}"
}

# The main job runs on a native back end, from the committed binaries.
runs_the_demo() {
  ln -s "$root/node_modules/jsonwebtoken" node_modules
  BENCH_SECONDS=0.03 PATH=$scratch/bin node demo.js | tee demo.txt
  grep -Eq '^Back end: (ifma512|ifma256|avx512|avxifma|avx2|scalar),' demo.txt
  diff -r "$root/prebuilds" node_modules/forge-rsa-simd/prebuilds
}
