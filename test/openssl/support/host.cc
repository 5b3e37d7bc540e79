// A small host for the module, for what neither HAProxy nor the openssl command can be made to do on cue.
// Usage: host MODULE SITE_PEM SCENARIO. It exits with 1 at the first expectation that fails.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <dlfcn.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/provider.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <initializer_list>

#define EXPECT(condition) expect(condition, #condition, __LINE__)

namespace {

void expect(bool holds, const char* text, int line) {
  if (holds) return;
  std::fprintf(stderr, "line %d: %s\n", line, text);
  ERR_print_errors_fp(stderr);
  _exit(1);
}

const char* modulePath;
const char* sitePath;
OSSL_PROVIDER* module;
EVP_PKEY* key;  // loaded before the module
SSL_CTX *serverContext, *clientContext;
const RSA_METHOD* constantMethod;
long liveBlocks = 0;
long infoCalls = 0;

void countAllocations() {
  EXPECT(CRYPTO_set_mem_functions(
      [](size_t size, const char*, int) { return liveBlocks++, std::malloc(size); },
      [](void* block, size_t size, const char*, int) { return liveBlocks += !block, std::realloc(block, size); },
      [](void* block, const char*, int) { liveBlocks -= block != nullptr, std::free(block); }));
}

void makeContexts(OSSL_LIB_CTX* library) {
  serverContext = SSL_CTX_new_ex(library, nullptr, TLS_server_method());
  clientContext = SSL_CTX_new_ex(library, nullptr, TLS_client_method());
  EXPECT(SSL_CTX_use_certificate_chain_file(serverContext, sitePath) == 1);
  EXPECT(SSL_CTX_use_PrivateKey_file(serverContext, sitePath, SSL_FILETYPE_PEM) == 1);
  key = SSL_CTX_get0_privatekey(serverContext);
  SSL_CTX_set_mode(serverContext, SSL_MODE_ASYNC);
  SSL_CTX_set_session_cache_mode(serverContext, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_info_callback(serverContext, [](const SSL*, int, int) { infoCalls++; });
}

int lowestFreeDescriptor() {
  const int descriptor = dup(0);
  close(descriptor);
  return descriptor;
}

void signAndVerify(EVP_PKEY* signingKey) {
  const unsigned char message[] = "message";
  unsigned char signature[512];
  size_t size = sizeof signature;
  EVP_MD_CTX* context = EVP_MD_CTX_new();
  EXPECT(EVP_DigestSignInit(context, nullptr, EVP_sha256(), nullptr, signingKey) == 1);
  EXPECT(EVP_DigestSign(context, signature, &size, message, sizeof message) == 1);
  EXPECT(EVP_DigestVerifyInit(context, nullptr, EVP_sha256(), nullptr, signingKey) == 1);
  EXPECT(EVP_DigestVerify(context, signature, size, message, sizeof message) == 1);
  EVP_MD_CTX_free(context);
}

// Two ends in memory. The client has sent its hello.
struct Connection {
  explicit Connection(int version = TLS1_3_VERSION) {
    BIO *serverEnd = nullptr, *clientEnd = nullptr;
    BIO_new_bio_pair(&serverEnd, 0, &clientEnd, 0);
    SSL_set_bio(server, serverEnd, serverEnd);
    SSL_set_bio(client, clientEnd, clientEnd);
    SSL_set_max_proto_version(client, version);
    SSL_connect(client);
  }
  ~Connection() {
    SSL_free(server);
    SSL_free(client);
  }

  int step() const { return SSL_get_error(server, SSL_accept(server)); }

  bool isReadable() const {
    pollfd watched{-1, POLLIN, 0};
    size_t count = 0;
    EXPECT(SSL_get_all_async_fds(server, nullptr, &count) == 1 && count == 1);
    SSL_get_all_async_fds(server, &watched.fd, &count);
    return poll(&watched, 1, 0) == 1;
  }

  // The client checks the signature.
  void complete() const {
    for (int round = 0; round < 4; round++) step(), SSL_connect(client);
    EXPECT(SSL_is_init_finished(client) && SSL_is_init_finished(server));
  }

  SSL* server = SSL_new(serverContext);
  SSL* client = SSL_new(clientContext);
};

void pauses() {
  const Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_ASYNC && connection.isReadable());
  EXPECT(connection.step() == SSL_ERROR_WANT_READ && !connection.isReadable());
  connection.complete();
  EXPECT(infoCalls > 5);
}

void abandonsOnce() {
  for (const int version : {TLS1_2_VERSION, TLS1_3_VERSION}) {
    const Connection neighbour;
    long callsBefore = 0;
    {
      const Connection connection(version);
      EXPECT(connection.step() == SSL_ERROR_WANT_ASYNC);
      callsBefore = infoCalls;
    }
    EXPECT(infoCalls == callsBefore && ERR_peek_error() == 0);
    neighbour.complete();
  }
}

void abandonsOften() {
  // OpenSSL keeps a buffer for each slot of its error queue.
  for (int i = 0; i < 20; i++) abandonsOnce();
  const long blocks = liveBlocks;
  const int descriptor = lowestFreeDescriptor();
  for (int i = 0; i < 30; i++) abandonsOnce();
  EXPECT(liveBlocks - blocks < 30 && lowestFreeDescriptor() == descriptor);
}

// The job is leaked here, so the process ends before a leak checker looks.
void freesElsewhere() {
  Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_ASYNC);
  pthread_t thread{};
  const auto release = [](void* server) -> void* { return SSL_free(static_cast<SSL*>(server)), nullptr; };
  EXPECT(pthread_create(&thread, nullptr, release, connection.server) == 0 && pthread_join(thread, nullptr) == 0);
  connection.server = nullptr;
  Connection().complete();
  _exit(0);
}

void lacksDescriptors() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit exhausted{rlim_t(lowestFreeDescriptor()), limit.rlim_max};
  EXPECT(setrlimit(RLIMIT_NOFILE, &exhausted) == 0);
  const Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_READ);
  connection.complete();
  setrlimit(RLIMIT_NOFILE, &limit);
}

void wantsCallback() {
  SSL_CTX_set_async_callback(serverContext, [](SSL*, void*) { return 1; });
  const Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_READ);
  connection.complete();
}

void setsInfoCallback() {
  const Connection connection;
  SSL_set_info_callback(connection.server, [](const SSL*, int, int) {});
  EXPECT(connection.step() == SSL_ERROR_WANT_READ);
  connection.complete();
}

void setsModeLate() {
  SSL_CTX_clear_mode(serverContext, SSL_MODE_ASYNC);
  const Connection connection;
  SSL_set_mode(connection.server, SSL_MODE_ASYNC);
  EXPECT(connection.step() == SSL_ERROR_WANT_ASYNC);
}

void signsInCallback() {
  static bool returned = false;
  const auto onHello = [](SSL*, int*, void*) { return signAndVerify(key), returned = true, SSL_CLIENT_HELLO_SUCCESS; };
  SSL_CTX_set_client_hello_cb(serverContext, onHello, nullptr);
  const Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_ASYNC && returned);
  connection.complete();
}

void exitsWhilePaused() {
  static const Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_ASYNC);
  std::atexit([] { signAndVerify(key); });
  std::exit(0);
}

void duplicatesKeys() {
  EVP_PKEY* later = EVP_RSA_gen(1024);
  for (EVP_PKEY* original : {key, later}) {
    EVP_PKEY* copy = EVP_PKEY_dup(original);
    EXPECT(copy != nullptr);
    signAndVerify(copy);
    EVP_PKEY_free(copy);
  }
  EVP_PKEY_free(later);
}

void changesKey() {
  RSA* rsa = RSA_new();
  BIGNUM* e = BN_new();
  BN_set_word(e, RSA_F4);
  for (int i = 0; i < 2; i++) {
    // OpenSSL's own cache would go stale too.
    RSA_clear_flags(rsa, RSA_FLAG_CACHE_PUBLIC | RSA_FLAG_CACHE_PRIVATE);
    EXPECT(RSA_generate_key_ex(rsa, 1024, e, nullptr) == 1);
    unsigned char digest[32] = {1}, signature[128];
    unsigned size = 0;
    EXPECT(RSA_sign(NID_sha256, digest, sizeof digest, signature, &size, rsa) == 1);
    EXPECT(RSA_verify(NID_sha256, digest, sizeof digest, signature, size, rsa) == 1);
  }
  BN_free(e);
  RSA_free(rsa);
}

// Of the three signatures, the second is OpenSSL's own.
void unloads() {
  OSSL_LIB_CTX* library = OSSL_LIB_CTX_new();
  for (int i = 0; i < 2; i++) {
    module = OSSL_PROVIDER_load(library, modulePath);
    EXPECT(module != nullptr);
    signAndVerify(key);
    OSSL_PROVIDER_unload(module);
    OSSL_LIB_CTX_free(library);
    if (i == 0) signAndVerify(key), library = OSSL_LIB_CTX_new();
  }
}

void servesWithoutPausing() {
  const Connection connection;
  EXPECT(connection.step() == SSL_ERROR_WANT_READ);
  connection.complete();
}

void copiesMethod() {
  static int calls = 0;
  RSA_METHOD* method = RSA_meth_dup(RSA_get_default_method());
  RSA_meth_set_mod_exp(method, [](BIGNUM* result, const BIGNUM* block, RSA* rsa, BN_CTX* context) {
    return calls++, RSA_meth_get_mod_exp(RSA_PKCS1_OpenSSL())(result, block, rsa, context);
  });
  RSA* rsa = RSAPrivateKey_dup(EVP_PKEY_get0_RSA(key));
  RSA_set_method(rsa, method);
  unsigned char digest[32] = {1}, signature[512];
  unsigned size = 0;
  EXPECT(RSA_sign(NID_sha256, digest, sizeof digest, signature, &size, rsa) == 1 && calls == 1);
  signAndVerify(key);
  RSA_free(rsa);
  RSA_meth_free(method);
}

// As in HAProxy, the key is read after the module has loaded.
void hasConstantMethod() {
  constexpr size_t kPage = 4096, kMethodBytes = 120;
  void* page = mmap(nullptr, kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  constantMethod = static_cast<RSA_METHOD*>(std::memcpy(page, RSA_PKCS1_OpenSSL(), kMethodBytes));
  EXPECT(mprotect(page, kPage, PROT_READ) == 0);
  RSA_set_default_method(constantMethod);
  EXPECT((module = OSSL_PROVIDER_load(nullptr, modulePath)) != nullptr);
  EXPECT(SSL_CTX_use_PrivateKey_file(serverContext, sitePath, SSL_FILETYPE_PEM) == 1);
  pauses();
}

// The default library context can do nothing here.
void hasOwnLibrary() {
  OSSL_LIB_CTX* library = OSSL_LIB_CTX_new();
  EXPECT(OSSL_PROVIDER_load(nullptr, "null") && OSSL_PROVIDER_load(library, "default"));
  EXPECT((module = OSSL_PROVIDER_load(library, modulePath)) != nullptr);
  makeContexts(library);
  pauses();
  unsigned char byte = 0;
  EXPECT(RAND_bytes(&byte, 1) != 1);
  _exit(0);
}

const struct {
  const char* name;
  void (*run)();
} kScenarios[] = {
    {"pauses", pauses},
    {"abandonsOnce", abandonsOnce},
    {"abandonsOften", abandonsOften},
    {"freesElsewhere", freesElsewhere},
    {"lacksDescriptors", lacksDescriptors},
    {"wantsCallback", wantsCallback},
    {"setsInfoCallback", setsInfoCallback},
    {"setsModeLate", setsModeLate},
    {"signsInCallback", signsInCallback},
    {"exitsWhilePaused", exitsWhilePaused},
    {"duplicatesKeys", duplicatesKeys},
    {"changesKey", changesKey},
    {"unloads", unloads},
    {"servesWithoutPausing", servesWithoutPausing},
    {"copiesMethod", copiesMethod},
    {"hasConstantMethod", hasConstantMethod},
    {"hasOwnLibrary", hasOwnLibrary},
};

}  // namespace

// The module calls this in place of libcrypto's.
__attribute__((weak)) const RSA_METHOD* RSA_PKCS1_OpenSSL() {
  const auto real = reinterpret_cast<const RSA_METHOD* (*)()>(dlsym(RTLD_NEXT, "RSA_PKCS1_OpenSSL"));
  return constantMethod != nullptr ? constantMethod : real();
}

int main(int argc, char** argv) {
  EXPECT(argc == 4);
  modulePath = argv[1], sitePath = argv[2];
  countAllocations();
  for (const auto& scenario : kScenarios) {
    if (std::strcmp(scenario.name, argv[3]) != 0) continue;
    const bool loadsItself =
        scenario.run == unloads || scenario.run == hasConstantMethod || scenario.run == hasOwnLibrary;
    if (scenario.run != hasOwnLibrary) makeContexts(nullptr);
    if (!loadsItself) EXPECT((module = OSSL_PROVIDER_load(nullptr, modulePath)) != nullptr);
    scenario.run();
    return 0;
  }
  return 2;
}
