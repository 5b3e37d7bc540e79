// How an asynchronous call gets into a batch while Node and OpenSSL still decide everything but the arithmetic.
//
// The hook makes the same call of Node's without its callback, and a stand-in meets that call in the RSA method.
// - For a signature this happens first. The stand-in notes the padded block and answers with zeros, which are thrown
//   away. The private operation on that block is the signature.
// - For a verification or a decryption it happens last. The batch has by then raised the signature or the ciphertext to
//   its power, and the stand-in gives that answer if it is asked for exactly that key and block.
#pragma once

#include <napi.h>

#include "addon/hook/gatherer.h"
#include "addon/hook/seat.h"
#include "engine/rsa/public_key.h"

namespace frs::addon {

// The OpenSSL key under one of Node's key objects. Only its own JavaScript thread uses it.
class NodeKey {
 public:
  explicit NodeKey(RSA* rsa) : rsa_(rsa) { RSA_up_ref(rsa); }
  NodeKey(const NodeKey&) = delete;
  NodeKey& operator=(const NodeKey&) = delete;
  ~NodeKey() { RSA_free(rsa_); }

  RSA* rsa() const { return rsa_; }
  // Null for a key that no kernel takes, or that OpenSSL would refuse.
  std::shared_ptr<const PublicKey> publicKey() const;

 private:
  RSA* const rsa_;
  mutable std::shared_ptr<const PublicKey> publicKey_;
};

// A call that is ready for the gatherer. Both are null where it is for Node.
struct Gathered {
  std::unique_ptr<Job> job;
  std::unique_ptr<Call> call;
};

// Calls `use`, which makes one public operation, and returns its key. Null where that did not reach the method.
std::shared_ptr<const NodeKey> findKey(Napi::Function use);

// Calls `sign`, which makes one signature with the key. Later it calls `call.finish(signature)`, with none after a
// failure.
Gathered rehearseSignature(const std::shared_ptr<const NodeKey>& key, Napi::Function sign, Napi::Object call);

// Later puts `input`, `extra` and any public operation's result into `call.room`, and calls `call.finish` with their
// three lengths. Meanwhile the stand-in has the answer for `input`.
Gathered computeAhead(const std::shared_ptr<const NodeKey>& key, bool isPrivate, Bytes input, Bytes extra,
                      Napi::Object call);

}  // namespace frs::addon
