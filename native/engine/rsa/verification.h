// Whether a block is the encoding of a digest. Each check covers every byte of the block.
#pragma once

#include <optional>
#include <string>

#include "engine/numbers/words.h"

namespace frs {

// EMSA-PKCS1-v1_5 (RFC 8017, section 9.2). Nothing is parsed: there is one right block.
bool matchesPkcs1VarTime(Bytes block, Bytes digestInfo);

struct Pss {
  // The hashes go by OpenSSL's names.
  std::string hash, maskHash;
  // With none, the block says.
  std::optional<std::size_t> saltLength;
};

// EMSA-PSS (section 9.1.2), for a block as long as a modulus of `modulusBits`. It overwrites the block.
bool matchesPssVarTime(SecretBytes& block, std::size_t modulusBits, Bytes digest, const Pss& scheme);

}  // namespace frs
