# Settings for every native target.
{
  'target_defaults': {
    'include_dirs': ['.'],
    'cflags_cc!': ['-fno-exceptions', '-std=gnu++17', '-std=gnu++20'],
    'cflags!': ['-O3', '-fno-omit-frame-pointer'],
    'cflags': ['-O2', '-fvisibility=hidden', '-fstack-protector-strong'],
    # The FMA lanes count on every rounding happening where the source has it.
    'cflags_cc': ['-std=c++17', '-ffp-contract=off'],
    # With immediate binding, a runtime that lacks an OpenSSL symbol fails at load, and the package falls back.
    'ldflags': ['-Wl,-z,now', '-Wl,-z,relro', '-Wl,-z,nodelete', '-Wl,--build-id=none'],
  },
}
