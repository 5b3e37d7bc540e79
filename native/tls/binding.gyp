# The TLS addon. It shares no code with the engine: signatures go out to JavaScript and through the core.
{
  'includes': ['../common.gypi'],
  'targets': [
    {
      'target_name': 'tls',
      'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
      'defines': [
        'NAPI_VERSION=8',
        'NAPI_CPP_EXCEPTIONS',
        'NODE_ADDON_API_CPP_EXCEPTIONS_ALL',
        'NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
      ],
      'sources': [
        'addon.cc',
        'connection.cc',
        'credentials.cc',
        'deferred_key.cc',
        'node_context.cc',
      ],
    },
  ],
}
