// OpenSSL 3 deprecates its plain hash functions, but nothing else gives a chaining value.
#include "addon/hashing.h"

#include <openssl/md5.h>
#include <openssl/sha.h>

#include "addon/values.h"
#include "engine/numbers/digest.h"

namespace frs::addon {
namespace {

constexpr std::size_t kMaxBlocksSize = 16384;

// A JavaScript string of at most `Capacity` bytes. It is wiped, as it may be a key.
template <std::size_t Capacity>
struct Text {
  explicit Text(Napi::Value value) {
    // Node-API cuts a string short and ends it with a zero, so only two more bytes show that it was too long.
    if (napi_get_value_string_latin1(value.Env(), value, bytes, sizeof bytes, &size) != napi_ok || size > Capacity)
      throw Napi::TypeError::New(value.Env(), "expected a short string");
  }
  Text(const Text&) = delete;
  Text& operator=(const Text&) = delete;
  ~Text() { OPENSSL_cleanse(bytes, size); }

  char bytes[Capacity + 2];
  std::size_t size = 0;
};

// Each context starts with its chaining value: `size` bytes in words of `wordSize`, which SHA writes big-endian.
struct Layout {
  std::size_t size, wordSize, blockSize;
};

template <class Context>
Napi::Value compressWith(const Napi::CallbackInfo& info, int (*initialize)(Context*),
                         int (*update)(Context*, const void*, std::size_t), Layout layout) {
  Text<SHA512_DIGEST_LENGTH> state(info[1]);
  const Text<kMaxBlocksSize> blocks(info[2]);
  if ((state.size != 0 && state.size != layout.size) || blocks.size % layout.blockSize != 0)
    throw Napi::RangeError::New(info.Env(), "expected a state and whole blocks");

  Context context;
  initialize(&context);
  char* const chain = reinterpret_cast<char*>(&context);
  const std::size_t reversal = layout.wordSize - 1;
  for (std::size_t i = 0; i < state.size; i++) chain[i ^ reversal] = state.bytes[i];
  update(&context, blocks.bytes, blocks.size);
  state.size = layout.size;
  for (std::size_t i = 0; i < state.size; i++) state.bytes[i] = chain[i ^ reversal];
  OPENSSL_cleanse(chain, layout.size);

  napi_value result = nullptr;
  if (napi_create_string_latin1(info.Env(), state.bytes, state.size, &result) != napi_ok)
    throw Napi::Error::New(info.Env());
  return {info.Env(), result};
}

}  // namespace

void rehash(const Napi::CallbackInfo& info) {
  Digest digest(info[0].As<Napi::String>().Utf8Value().c_str());
  const Bytes value = bytesOf(info[1]);
  if (value.size != digest.size()) throw Napi::RangeError::New(info.Env(), "expected one digest");
  for (std::int64_t times = info[2].As<Napi::Number>().Int64Value(); times > 0; times--) {
    digest.compute(const_cast<std::uint8_t*>(value.data), {value});
  }
}

Napi::Value compress(const Napi::CallbackInfo& info) {
  switch (info[0].As<Napi::Number>().Uint32Value()) {
    case MD5_DIGEST_LENGTH:
      // Little-endian, like the CPU.
      return compressWith(info, MD5_Init, MD5_Update, {MD5_DIGEST_LENGTH, 1, MD5_CBLOCK});
    case SHA_DIGEST_LENGTH:
      return compressWith(info, SHA1_Init, SHA1_Update, {SHA_DIGEST_LENGTH, 4, SHA_CBLOCK});
    case SHA256_DIGEST_LENGTH:
      return compressWith(info, SHA256_Init, SHA256_Update, {SHA256_DIGEST_LENGTH, 4, SHA256_CBLOCK});
    case SHA384_DIGEST_LENGTH:
      return compressWith(info, SHA384_Init, SHA384_Update, {SHA512_DIGEST_LENGTH, 8, SHA512_CBLOCK});
    case SHA512_DIGEST_LENGTH:
      return compressWith(info, SHA512_Init, SHA512_Update, {SHA512_DIGEST_LENGTH, 8, SHA512_CBLOCK});
    default:
      throw Napi::RangeError::New(info.Env(), "expected the length of a digest");
  }
}

}  // namespace frs::addon
