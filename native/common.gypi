# Settings for every native target.
{
  'variables': {
    # glibc, musl, mingw, or Node's name for another platform. scripts/prebuilds.js sets it.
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
      ['system not in ("mingw", "darwin")', {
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
      # gyp believes that this is a Linux build; scripts/prebuilds/toolchains.js supplies the compiler and libnode.a.
      ['system == "mingw"', {
        'cflags!': ['-fPIC', '-pthread'],
        # Thread-local storage has to be of the kind that GCC used for libstdc++.
        'cflags': ['-include compat/windows.h', '-femulated-tls'],
        'ldflags!': ['-rdynamic'],
        'ldflags': ['-static', '-s', '-fstack-protector-strong', '-Wl,--no-insert-timestamp'],
        'target_conditions': [
          ['_type != "static_library"', {
            'sources': ['compat/windows.cc'],
            'libraries': ['-lnode'],
          }],
        ],
      }],
      # On macOS gyp reads xcode_settings in place of cflags and ldflags.
      ['system == "darwin"', {
        'xcode_settings': {
          'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
          'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
          'GCC_OPTIMIZATION_LEVEL': '2',
          'MACOSX_DEPLOYMENT_TARGET': '11.0',
          'OTHER_CFLAGS': ['>@(_cflags)', '-ffp-contract=off'],
          'OTHER_LDFLAGS': ['-Wl,-bind_at_load'],
        },
      }],
    ],
  },
}
