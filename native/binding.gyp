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
        # OpenSSL 3 deprecates RSA_METHOD and its plain hash functions. The files that use them say why.
        'OPENSSL_SUPPRESS_DEPRECATED',
      ],
      'sources': [
        '<!@(node -p "[\'addon\', \'method\'].flatMap(d => fs.readdirSync(d, { recursive: true }).filter(f => /[.]cc$/.test(f)).sort().map(f => d + \'/\' + f)).join(\' \')")',
      ],
    },
  ],
}
