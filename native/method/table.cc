// The supported way to change the table is RSA_set_default_method. But that misses the keys that are already loaded,
// and marks the others as foreign, for which EVP_PKEY_dup fails. So it is used only where the built-in table is
// read-only, as it is from OpenSSL 4.0 on.
#include "method/table.h"

#ifdef _WIN32
#include <windows.h>
#else
#include <unistd.h>
#endif

#include <stdexcept>

#include "engine/numbers/bignum.h"

namespace frs::method {
namespace {

bool isWritable(void* byte) {
#ifdef _WIN32
  MEMORY_BASIC_INFORMATION page{};
  return VirtualQuery(byte, &page, sizeof page) != 0 && (page.Protect & (PAGE_READWRITE | PAGE_WRITECOPY)) != 0;
#else
  // The kernel copies the byte out and back, and so reports what would have been a crash.
  int ends[2];
  if (pipe(ends) != 0) throw std::runtime_error("the process has no file descriptor to spare");
  const bool writable = write(ends[1], byte, 1) == 1 && read(ends[0], byte, 1) == 1;
  close(ends[0]);
  close(ends[1]);
  return writable;
#endif
}

// No copy is ever freed, as keys point to it.
RSA_METHOD* copyOf(const RSA_METHOD* table) {
  RSA_METHOD* const copy = RSA_meth_dup(table);
  requireSuccess(copy != nullptr);
  return copy;
}

struct Tables {
  Tables() : changed(const_cast<RSA_METHOD*>(RSA_PKCS1_OpenSSL())) {
    const bool isInPlace = isWritable(changed);
    untouched = copyOf(changed);
    lent = copyOf(changed);
    RSA_meth_set_finish(lent, nullptr);
    if (isInPlace) return;
    changed = copyOf(untouched);
    if (RSA_get_default_method() == RSA_PKCS1_OpenSSL()) RSA_set_default_method(changed);
  }

  RSA_METHOD* changed;
  const RSA_METHOD* untouched;
  // As `untouched`, for a key that has it only for a while: leaving it must not free what the key has cached.
  RSA_METHOD* lent;
};

const Tables& tables() {
  static const Tables all;
  return all;
}

}  // namespace

RSA_METHOD* tableToChange() { return tables().changed; }

const RSA_METHOD* untouched() { return tables().untouched; }

bool hasOwnArithmetic(const RSA* rsa) {
  const RSA_METHOD* const table = RSA_get_method(rsa);
  return RSA_meth_get_mod_exp(table) != RSA_meth_get_mod_exp(tableToChange()) ||
         RSA_meth_get_bn_mod_exp(table) != RSA_meth_get_bn_mod_exp(untouched());
}

// The built-in table has no entry to call. OpenSSL runs its own search for a key whose table has none.
int generateUntouched(RSA* rsa, int bits, int primes, BIGNUM* e, BN_GENCB* progress) {
  // A change of table would leave a used key with pointers to freed memory. OpenSSL's providers only pass new ones.
  if (RSA_get0_n(rsa) != nullptr) return 0;
  const RSA_METHOD* const own = RSA_get_method(rsa);
  RSA_set_method(rsa, tables().lent);
  const int result = RSA_generate_multi_prime_key(rsa, bits, primes, e, progress);
  RSA_set_method(rsa, own);
  return result;
}

}  // namespace frs::method
