#include "addon/hook/calls.h"

#include <algorithm>
#include <utility>

#include "addon/values.h"
#include "engine/jobs/private_job.h"
#include "engine/jobs/public_job.h"

namespace frs::addon {
namespace {

using Copy = std::vector<std::uint8_t>;

Copy copyOf(Bytes bytes) { return {bytes.data, bytes.data + bytes.size}; }

Copy numberOf(const BIGNUM* number) {
  Copy bytes(BN_num_bytes(number));
  BN_bn2bin(number, bytes.data());
  return bytes;
}

class KeyFinder final : public StandIn {
 public:
  bool publicOperation(RSA* rsa, Bytes /*block*/, std::uint8_t* out) override {
    if (++calls == 1) key = std::make_shared<const NodeKey>(rsa);
    std::fill_n(out, RSA_size(rsa), 0);
    return true;
  }

  std::shared_ptr<const NodeKey> key;
  unsigned calls = 0;
};

class Rehearsal final : public StandIn {
 public:
  explicit Rehearsal(const RSA* rsa) : rsa_(rsa) {}

  Status privateOperation(RSA* rsa, method::Use use, Bytes block, std::uint8_t* out) override {
    if (rsa != rsa_ || use != method::Use::kSigning || ++calls > 1) return Status::kDeclined;
    noted = copyOf(block);
    std::fill_n(out, block.size, 0);
    return Status::kOk;
  }

  Copy noted;
  unsigned calls = 0;

 private:
  const RSA* rsa_;
};

// Whoever asks, the answer is right: it is given only for the key and the block that it was computed from.
class Answer final : public StandIn {
 public:
  Answer(const RSA* rsa, const Copy& block, const Job& job) : rsa_(rsa), block_(block), job_(job) {}

  Status privateOperation(RSA* rsa, method::Use /*use*/, Bytes block, std::uint8_t* out) override {
    return give(Kind::kPrivate, rsa, block, out) ? Status::kOk : Status::kDeclined;
  }

  bool publicOperation(RSA* rsa, Bytes block, std::uint8_t* out) override {
    return give(Kind::kPublic, rsa, block, out);
  }

 private:
  bool give(Kind kind, const RSA* rsa, Bytes block, std::uint8_t* out) {
    if (job_.status() != Status::kOk || job_.shape().kind != kind || rsa != rsa_ ||
        !std::equal(block_.begin(), block_.end(), block.data, block.data + block.size)) {
      return false;
    }
    job_.writeResult(out);
    dismiss();
    return true;
  }

  const RSA* rsa_;
  const Copy& block_;
  const Job& job_;
};

// Calls the object's `finish` as Node's own jobs call back: in the caller's async context, and with the ticks and
// microtasks that it has queued run before anything else.
class CallWithContext : public Call {
 protected:
  CallWithContext(std::shared_ptr<const NodeKey> key, Copy block, Napi::Object call)
      : key_(std::move(key)),
        block_(std::move(block)),
        call_(Napi::Persistent(call)),
        context_(contextFor(call.Env())) {}
  ~CallWithContext() override { napi_async_destroy(env(), context_); }

  Napi::Env env() const { return call_.Env(); }
  Napi::Value property(const char* name) const { return call_.Value().Get(name); }

  // A callback scope would do the same, but from Node 24 on it loses the caller's AsyncLocalStorage stores.
  void finish(std::initializer_list<napi_value> arguments) {
    property("finish").As<Napi::Function>().MakeCallback(call_.Value(), arguments, context_);
  }

  const std::shared_ptr<const NodeKey> key_;
  const Copy block_;

 private:
  // Node-API holds the resource of a context only if it has made that itself.
  static napi_async_context contextFor(Napi::Env env) {
    napi_async_context context = nullptr;
    if (napi_async_init(env, nullptr, Napi::String::New(env, "ForgeRsaSimdCall"), &context) != napi_ok)
      throw Napi::Error::New(env);
    return context;
  }

  Napi::ObjectReference call_;
  napi_async_context context_;
};

class SignatureCall final : public CallWithContext {
 public:
  SignatureCall(std::shared_ptr<const NodeKey> key, Copy block, Napi::Object call)
      : CallWithContext(std::move(key), std::move(block), call) {}

  void complete(const Job& job) override {
    const Napi::HandleScope scope(env());
    if (!canRunJavaScript(env())) return;
    const auto signature = Napi::Buffer<std::uint8_t>::New(env(), block_.size());
    if (job.status() == Status::kOk) {
      job.writeResult(signature.Data());
    } else if (!method::privateOperationByOpenSsl(key_->rsa(), {block_.data(), block_.size()}, signature.Data())) {
      return finish({});
    }
    finish({signature});
  }
};

class ReplayedCall final : public CallWithContext {
 public:
  ReplayedCall(std::shared_ptr<const NodeKey> key, Bytes input, Bytes extra, Napi::Object call)
      : CallWithContext(std::move(key), copyOf(input), call), extra_(copyOf(extra)) {}

  void complete(const Job& job) override {
    const Napi::HandleScope scope(env());
    if (!canRunJavaScript(env())) return;
    const Bytes room = bytesOf(property("room"));
    // A private operation's result goes to OpenSSL alone.
    const std::size_t shown = job.status() == Status::kOk && job.shape().kind == Kind::kPublic ? block_.size() : 0;
    if (room.size < block_.size() + extra_.size() + shown) throw Napi::RangeError::New(env(), "expected more room");
    std::uint8_t* end = std::copy(block_.begin(), block_.end(), const_cast<std::uint8_t*>(room.data));
    end = std::copy(extra_.begin(), extra_.end(), end);
    if (shown > 0) job.writeResult(end);
    const Answer answer(key_->rsa(), block_, job);
    const auto number = [&](std::size_t size) { return Napi::Number::New(env(), double(size)); };
    finish({number(block_.size()), number(extra_.size()), number(shown)});
  }

 private:
  const Copy extra_;
};

}  // namespace

std::shared_ptr<const PublicKey> NodeKey::publicKey() const {
  if (publicKey_ != nullptr) return publicKey_;
  const BIGNUM *n = RSA_get0_n(rsa_), *e = RSA_get0_e(rsa_);
  // Within these bounds, OpenSSL has no objection to a key.
  const bool isUsual = BN_num_bits(n) >= 512 && sizeClassOf(BN_num_bits(n)) < kSizeClasses && BN_num_bits(e) >= 2 &&
                       BN_num_bits(e) <= 64 && BN_is_odd(n) != 0 && BN_is_odd(e) != 0 && BN_is_negative(n) == 0 &&
                       BN_is_negative(e) == 0;
  if (!isUsual) return nullptr;
  const Copy modulus = numberOf(n), exponent = numberOf(e);
  publicKey_ =
      std::make_shared<const PublicKey>(Bytes{modulus.data(), modulus.size()}, Bytes{exponent.data(), exponent.size()});
  return publicKey_;
}

std::shared_ptr<const NodeKey> findKey(Napi::Function use) {
  KeyFinder finder;
  use.Call({});
  return finder.calls == 1 ? finder.key : nullptr;
}

Gathered rehearseSignature(const std::shared_ptr<const NodeKey>& key, Napi::Function sign, Napi::Object call) {
  const std::shared_ptr<const RsaKey> numbers = keysOfNode().find(key->rsa());
  if (numbers == nullptr) return {};
  Copy block;
  {
    Rehearsal rehearsal(key->rsa());
    sign.Call({});
    // With two, code of the program's has signed meanwhile, and nothing says which block is whose.
    if (rehearsal.calls != 1) return {};
    block = std::move(rehearsal.noted);
  }
  auto job = std::make_unique<PrivateJob>(numbers, Bytes{block.data(), block.size()});
  if (job->status() != Status::kUnfinished) return {};
  return {std::move(job), std::make_unique<SignatureCall>(key, std::move(block), call)};
}

Gathered computeAhead(const std::shared_ptr<const NodeKey>& key, bool isPrivate, Bytes input, Bytes extra,
                      Napi::Object call) {
  if (input.size != std::size_t(RSA_size(key->rsa()))) return {};
  std::unique_ptr<Job> job;
  if (isPrivate) {
    if (auto numbers = keysOfNode().find(key->rsa())) job = std::make_unique<PrivateJob>(std::move(numbers), input);
  } else if (auto numbers = key->publicKey()) {
    job = std::make_unique<PublicJob>(std::move(numbers), input);
  }
  if (job == nullptr || job->status() != Status::kUnfinished) return {};
  return {std::move(job), std::make_unique<ReplayedCall>(key, input, extra, call)};
}

}  // namespace frs::addon
