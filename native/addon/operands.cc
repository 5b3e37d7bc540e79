#include "addon/operands.h"

#include <tuple>
#include <utility>

#include "addon/handles.h"
#include "addon/values.h"
#include "engine/jobs/key_job.h"
#include "engine/jobs/power_job.h"
#include "engine/jobs/private_job.h"
#include "engine/jobs/public_job.h"

namespace frs::addon {
namespace {

// As Operation in addon.ts.
enum Operation : std::uint8_t { kPrivate, kDecrypt, kPublic, kVerifyPkcs1, kVerifyPss, kPower, kShortPower, kNewKey };

std::uint32_t countOf(Napi::Value value) { return value.As<Napi::Number>().Uint32Value(); }

std::string latin1Of(Napi::Value value) {
  // More than any DigestInfo.
  char bytes[128];
  std::size_t size = 0;
  if (napi_get_value_string_latin1(value.Env(), value, bytes, sizeof bytes, &size) != napi_ok ||
      size + 1 == sizeof bytes)
    throw Napi::TypeError::New(value.Env(), "expected a short string");
  return {bytes, size};
}

// A braced list is evaluated in order, and a function's arguments are not.
template <class T, class... Arguments>
std::unique_ptr<Job> make(std::tuple<Arguments...> arguments) {
  return std::apply([](Arguments&... each) { return std::make_unique<T>(std::move(each)...); }, arguments);
}

}  // namespace

std::unique_ptr<Job> readJob(const std::function<Napi::Value()>& next) {
  const Napi::Value first = next();
  const std::uint32_t operation = countOf(first);
  switch (operation) {
    case kPrivate:
      return make<PrivateJob>(std::tuple{Handle<RsaKey>::open(next()), bytesOf(next())});
    case kDecrypt: {
      const Bytes label = bytesOf(next());
      return make<DecryptionJob>(
          std::tuple{Handle<RsaKey>::open(next()), bytesOf(next()),
                     Padding{latin1Of(next()), latin1Of(next()), {label.data, label.data + label.size}}});
    }
    case kPublic:
      return make<PublicJob>(std::tuple{Handle<PublicKey>::open(next()), bytesOf(next())});
    case kVerifyPkcs1:
    case kVerifyPss: {
      std::optional<Pss> pss;
      if (operation == kVerifyPss) {
        pss = Pss{latin1Of(next()), latin1Of(next()), {}};
        if (const Napi::Value length = next(); !length.IsUndefined()) pss->saltLength = countOf(length);
      }
      return make<VerificationJob>(
          std::tuple{Handle<PublicKey>::open(next()), bytesOf(next()), latin1Of(next()), std::move(pss)});
    }
    case kPower:
      return make<PowerJob>(std::tuple{wordsOf(next()), wordsOf(next()), wordsOf(next())});
    case kShortPower: {
      Words base = wordsOf(next());
      const Word exponent = wordsOf(next())[0];
      const auto bits = unsigned(bitLengthVarTime({&exponent, 1}));
      return std::make_unique<ShortPowerJob>(std::move(base), exponent, bits, Handle<Modulus>::open(next()));
    }
    case kNewKey: {
      const std::size_t bits = countOf(next());
      const Word exponent = countOf(next());
      if (KeySearch::takes(bits, exponent)) return std::make_unique<KeyJob>(bits, exponent);
      [[fallthrough]];
    }
    default:
      throw Napi::RangeError::New(first.Env(), "expected a job that the engine does");
  }
}

}  // namespace frs::addon
