#pragma once

#include <cstdint>

namespace frs {

// lib/core/implementations/native/addon.ts maps these numbers to errors.
enum class Status : std::uint8_t {
  kOk = 0,
  kBlockOutOfRange = 1,  // the input is not below the modulus
  kFault = 2,            // the result failed its check, and was discarded
  kInternal = 3,         // no memory, no thread or no randomness
  kStopped = 5,          // the engine was stopped, or the job was cancelled
  kUnfinished = 6,       // it has yet to be computed, or needs another slice
  kBadPadding = 7,
  kDeclined = 8,  // no kernel is in use, or it keeps failing, so the key is for OpenSSL to generate
};

}  // namespace frs
