// Takes the padding off a decrypted block. No branch or address depends on the block's contents.
//
// In both schemes the message is the end of the block. So these leave it there and give its length, which the caller
// may reveal.
#pragma once

#include <optional>
#include <string>

#include "engine/numbers/words.h"

namespace frs {

struct Padding {
  // OpenSSL's names of the hashes of OAEP's label and of its MGF1. Empty for PKCS#1 v1.5.
  std::string hash, maskHash;
  SecretBytes label;
};

// RFC 8017, section 7.1.2. Nothing where the padding is bad, whichever part of it is.
std::optional<std::size_t> unpadOaep(SecretBytes& block, const Padding& padding);

// RFC 8017, section 7.2.2, with implicit rejection as in OpenSSL 3.2: where the padding is bad, the block is replaced
// by a substitute that only the key's owner can tell from a message. `d` and the ciphertext are as long as the block.
std::size_t unpadPkcs1(SecretBytes& block, Bytes d, Bytes ciphertext);

}  // namespace frs
