# The OpenSSL provider module. node-gyp only drives the compiler: the module uses nothing of Node's.
{
  'includes': ['../common.gypi', '../kernel/kernels.gypi'],
  'targets': [
    {
      'target_name': 'provider',
      # The engine is compiled here, against the system's OpenSSL headers.
      'dependencies': ['ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2'],
      'include_dirs/': [['exclude', '/include/node$'], ['exclude', '/deps/']],
      'sources': [
        '<!@(node -p "[\'.\', \'../method\', \'../engine\'].flatMap(d => fs.readdirSync(d, { recursive: d != \'.\' }).filter(f => /[.]cc$/.test(f)).sort().map(f => path.join(d, f))).join(\' \')")',
      ],
      # OpenSSL 3 deprecates RSA_METHOD. method/rsa_method.h says why it is used.
      'defines': ['OPENSSL_SUPPRESS_DEPRECATED'],
      'libraries': ['-lssl', '-lcrypto'],
      'ldflags': [
        '-Wl,--no-undefined',
        '-Wl,--version-script=<(module_root_dir)/exports.map',
        # Leaves out the engine's worker threads, which the module does not use.
        '-Wl,--gc-sections',
      ],
    },
  ],
}
