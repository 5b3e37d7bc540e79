# The engine and its kernels. Each kernel is a library of its own, as only it may be built with its instruction set.
{
  'includes': ['common.gypi'],
  'targets': [
    {
      'target_name': 'ifma512',
      'type': 'static_library',
      'sources': ['kernel/backends/ifma512.cc'],
      'cflags': ['-mavx512f', '-mavx512ifma'],
    },
    {
      'target_name': 'ifma256',
      'type': 'static_library',
      'sources': ['kernel/backends/ifma256.cc'],
      'cflags': ['-mavx512f', '-mavx512vl', '-mavx512ifma'],
    },
    {
      'target_name': 'avx512',
      'type': 'static_library',
      'sources': ['kernel/backends/avx512.cc'],
      'cflags': ['-mavx512f'],
    },
    {
      'target_name': 'avx2',
      'type': 'static_library',
      'sources': ['kernel/backends/avx2.cc'],
      'cflags': ['-mavx2', '-mfma'],
    },
    {
      'target_name': 'engine',
      'type': 'static_library',
      'dependencies': ['ifma512', 'ifma256', 'avx512', 'avx2'],
      'sources': [
        '<!@(node -p "fs.readdirSync(\'engine\').filter(f => /[.]cc$/.test(f)).sort().map(f => \'engine/\' + f).join(\' \')")',
      ],
    },
  ],
}
