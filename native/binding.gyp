# This file is not at the package root, where npm would compile it on install.
{
  'includes': ['common.gypi'],
  'targets': [
    {
      'target_name': 'forge_rsa_simd',
      'dependencies': ['engine.gyp:engine'],
      'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
      'defines': [
        'NAPI_VERSION=8',
        'NAPI_CPP_EXCEPTIONS',
        'NODE_ADDON_API_CPP_EXCEPTIONS_ALL',
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
      ],
      'sources': ['addon/addon.cc', 'addon/courier.cc', 'addon/hashing.cc', 'addon/operands.cc',
                  'addon/thread_engine.cc', 'addon/values.cc'],
    },
  ],
}
