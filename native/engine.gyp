# The engine and its kernels.
{
  'includes': ['common.gypi', 'kernel/kernels.gypi'],
  'targets': [
    {
      'target_name': 'engine',
      'type': 'static_library',
      'dependencies': ['ifma512', 'ifma256', 'avx512', 'avxifma', 'avx2'],
      'sources': [
        '<!@(node -p "fs.readdirSync(\'engine\', { recursive: true }).filter(f => /[.]cc$/.test(f)).sort().map(f => \'engine/\' + f).join(\' \')")',
      ],
    },
  ],
}
