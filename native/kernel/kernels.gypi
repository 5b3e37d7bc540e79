# Each kernel is a library of its own, as only it may be built with its instruction set.
{
  'targets': [
    {
      'target_name': 'ifma512',
      'type': 'static_library',
      'sources': ['backends/ifma512.cc'],
      'cflags': ['-mavx512f', '-mavx512ifma'],
    },
    {
      'target_name': 'ifma256',
      'type': 'static_library',
      'sources': ['backends/ifma256.cc'],
      # With -mavx512vl, GCC 12 uses an instruction of AVX512DQ whether or not it may. Every CPU with IFMA has that.
      'cflags': ['-mavx512f', '-mavx512vl', '-mavx512dq', '-mavx512ifma'],
    },
    {
      'target_name': 'avx512',
      'type': 'static_library',
      'sources': ['backends/avx512.cc'],
      'cflags': ['-mavx512f'],
    },
    {
      'target_name': 'avxifma',
      'type': 'static_library',
      'sources': ['backends/avxifma.cc'],
      'cflags': ['-mavx2'],
    },
    {
      'target_name': 'avx2',
      'type': 'static_library',
      'sources': ['backends/avx2.cc'],
      'cflags': ['-mavx2', '-mfma'],
    },
  ],
}
