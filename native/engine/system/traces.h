// Wipes the places where secrets stay behind without being anybody's variable.
#pragma once

namespace frs {

// Zeroes the vector and mask registers, and the general ones that a call may change. Whatever saves registers later,
// such as the dynamic linker or a signal, would otherwise copy limbs of a key to the stack.
void wipeRegisters();

// When it goes, it wipes the registers and the stack below its owner, as deep as OpenSSL and the word arithmetic reach.
// A kernel goes deeper, and wipes its own.
struct TraceWiper {
  TraceWiper() = default;
  TraceWiper(const TraceWiper&) = delete;
  TraceWiper& operator=(const TraceWiper&) = delete;
  ~TraceWiper();
};

}  // namespace frs
