# Settings for every native target.
{
  'variables': {
    # glibc, musl, darwin or mingw. scripts/prebuilds.js sets it.
    'system%': 'glibc',
  },
  'target_defaults': {
    'include_dirs': ['.'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17', '-std=gnu++20'],
    'cflags!': ['-O3', '-fno-omit-frame-pointer'],
    'cflags': ['-O2', '-fvisibility=hidden', '-fstack-protector-strong'],
    # The FMA lanes count on every rounding happening where the source has it.
    'cflags_cc': ['-std=c++17', '-ffp-contract=off'],
    'conditions': [
      ['system in ("glibc", "musl")', {
        # With immediate binding, a runtime that lacks an OpenSSL symbol fails at load, and the package falls back.
        'ldflags': ['-Wl,-z,now', '-Wl,-z,relro', '-Wl,-z,nodelete', '-Wl,--build-id=none'],
      }],
      ['system == "glibc"', {
        'cflags': ['-include compat/glibc.h'],
        'target_conditions': [
          ['_type != "static_library"', {
            'sources': ['compat/glibc.cc'],
            # Before glibc 2.34, threads and dlopen are in libraries of their own.
            'libraries': ['-Wl,--push-state,--no-as-needed,-l:libpthread.so.0,-l:libdl.so.2,--pop-state'],
          }],
        ],
      }],
    ],
  },
}
