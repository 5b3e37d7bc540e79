// The least of a TLS 1.3 client (RFC 8446) that makes a server do all of its work. It keeps nothing secret: its X25519
// share is the base point, so the shared secret is the server's own share. A server's ladder is constant-time and costs
// the same for it. The server's signature and Finished are checked; its certificate chain is not.
#pragma once

#include <openssl/evp.h>
#include <openssl/rand.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

namespace load {

using Bytes = std::string;
using View = std::string_view;

inline void require(bool holds, const char* what) {
  if (!holds) throw std::runtime_error(what);
}

inline const uint8_t* in(View bytes) { return reinterpret_cast<const uint8_t*>(bytes.data()); }
inline uint8_t* out(Bytes& bytes) { return reinterpret_cast<uint8_t*>(bytes.data()); }

inline Bytes number(size_t value, int width) {
  Bytes bytes;
  while (width-- > 0) bytes += static_cast<char>(value >> (8 * width));
  return bytes;
}

inline size_t numberAt(View bytes, size_t at, int width) {
  size_t value = 0;
  for (int i = 0; i < width; i++) value = value << 8 | static_cast<uint8_t>(bytes.at(at + i));
  return value;
}

inline Bytes sized(View body, int width) { return number(body.size(), width).append(body); }
inline View sizedAt(View bytes, size_t at, int width) { return bytes.substr(at + width, numberAt(bytes, at, width)); }

constexpr size_t kHashSize = 48, kKeySize = 32, kNonceSize = 12, kTagSize = 16;
constexpr char kChangeCipherSpec = 20, kAlert = 21, kHandshake = 22, kData = 23;
constexpr char kClientHello = 1, kServerHello = 2, kCertificate = 11, kCertificateVerify = 15, kFinished = 20;

inline Bytes digest(const EVP_MD* hash, View data) {
  Bytes result(EVP_MD_get_size(hash), 0);
  EVP_Digest(data.data(), data.size(), out(result), nullptr, hash, nullptr);
  return result;
}

inline Bytes sha384(View data) {
  static const EVP_MD* const hash = EVP_MD_fetch(nullptr, "SHA384", nullptr);
  return digest(hash, data);
}

// OpenSSL 3.0's own HMAC spends most of its time on looking up algorithms.
inline Bytes hmac(View key, View data) {
  auto padded = [&](char pad) {
    Bytes block(128, pad);
    for (size_t i = 0; i < key.size(); i++) block[i] = static_cast<char>(block[i] ^ key[i]);
    return block;
  };
  return sha384(padded(0x5c) + sha384(padded(0x36).append(data)));
}

inline Bytes expand(View secret, const Bytes& label, View context = {}, size_t size = kHashSize) {
  return hmac(secret, number(size, 2) + sized("tls13 " + label, 1) + sized(context, 1) + '\1').substr(0, size);
}

inline Bytes record(char type, View body) { return type + number(0x0303, 2) + sized(body, 2); }

// One direction's record protection.
class Traffic {
 public:
  Traffic() = default;
  explicit Traffic(const Bytes& secret)
      : secret_(secret), key_(expand(secret, "key", {}, kKeySize)), iv_(expand(secret, "iv", {}, kNonceSize)) {}

  bool ready() const { return !secret_.empty(); }
  Bytes finished(View transcript) const { return hmac(expand(secret_, "finished"), sha384(transcript)); }

  Bytes seal(char type, View body) {
    Bytes sealed = record(kData, Bytes(body) + type + Bytes(kTagSize, 0));
    require(crypt(sealed, true), "a record did not encrypt");
    return sealed;
  }

  // The content, with its type as the last byte.
  Bytes open(Bytes sealed) {
    require(sealed.size() > 5 + kTagSize && crypt(sealed, false), "a record did not decrypt");
    sealed.resize(sealed.find_last_not_of('\0', sealed.size() - kTagSize - 1) + 1);
    return sealed.substr(5);
  }

 private:
  bool crypt(Bytes& whole, bool encrypt) {
    static EVP_CIPHER_CTX* const context = [] {
      EVP_CIPHER_CTX* made = EVP_CIPHER_CTX_new();
      EVP_CipherInit_ex2(made, EVP_aes_256_gcm(), nullptr, nullptr, 1, nullptr);
      return made;
    }();
    Bytes nonce = iv_;
    nonce.back() = static_cast<char>(nonce.back() ^ sequence_++);
    const int size = static_cast<int>(whole.size() - 5 - kTagSize);
    uint8_t* const body = out(whole) + 5;
    int written = 0;
    return EVP_CipherInit_ex2(context, nullptr, in(key_), in(nonce), encrypt, nullptr) &&
           EVP_CipherUpdate(context, nullptr, &written, in(whole), 5) &&
           EVP_CipherUpdate(context, body, &written, body, size) &&
           (encrypt || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, kTagSize, body + size)) &&
           EVP_CipherFinal_ex(context, body + size, &written) &&
           (!encrypt || EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, kTagSize, body + size));
  }

  Bytes secret_, key_, iv_;
  uint8_t sequence_ = 0;
};

// Checks CertificateVerify messages. Parsing a certificate costs more than a handshake, so the last one is kept.
class Verifier {
 public:
  void useCertificate(View der) {
    if (der == der_) return;
    der_ = der;
    const uint8_t* from = in(der);
    X509* const certificate = d2i_X509(nullptr, &from, static_cast<long>(der.size()));
    require(certificate != nullptr, "the certificate did not parse");
    context_.reset(EVP_PKEY_CTX_new(X509_get0_pubkey(certificate), nullptr));
    X509_free(certificate);
    require(EVP_PKEY_verify_init(context_.get()) > 0 &&
                EVP_PKEY_CTX_set_rsa_padding(context_.get(), RSA_PKCS1_PSS_PADDING) > 0 &&
                EVP_PKEY_CTX_set_signature_md(context_.get(), EVP_sha256()) > 0,
            "the certificate's key is not RSA");
  }

  void check(View transcript, View signature) const {
    const Bytes hash =
        digest(EVP_sha256(), Bytes(64, ' ') + "TLS 1.3, server CertificateVerify" + '\0' + sha384(transcript));
    require(EVP_PKEY_verify(context_.get(), in(signature), signature.size(), in(hash), hash.size()) == 1,
            "the server's signature is wrong");
  }

 private:
  Bytes der_;
  std::unique_ptr<EVP_PKEY_CTX, decltype(&EVP_PKEY_CTX_free)> context_{nullptr, EVP_PKEY_CTX_free};
};

class Client {
 public:
  Bytes hello() {
    auto extension = [](size_t type, const Bytes& body) { return number(type, 2) + sized(body, 2); };
    const Bytes x25519 = number(29, 2);
    const Bytes extensions = extension(0, sized('\0' + sized("localhost", 2), 2)) +  // server_name
                             extension(10, sized(x25519, 2)) +                       // supported_groups
                             extension(13, sized(number(0x08040401, 4), 2)) +        // signature_algorithms
                             extension(16, sized(sized("http/1.1", 1), 2)) +         // ALPN
                             extension(43, sized(number(0x0304, 2), 1)) +            // supported_versions
                             extension(45, sized("\1", 1)) +                         // psk_key_exchange_modes
                             extension(51, sized(x25519 + sized('\x09' + Bytes(31, 0), 2), 2));  // key_share
    Bytes random(32, 0);
    RAND_bytes(out(random), 32);
    transcript_ = kClientHello + sized(number(0x0303, 2) + random + sized(random, 1) + sized(number(0x1302, 2), 2) +
                                           sized(Bytes(1, 0), 1) + sized(extensions, 2),
                                       3);
    return record(kHandshake, transcript_);
  }

  // Takes bytes from the server, and returns those to send to it.
  Bytes receive(View bytes) {
    records_ += bytes;
    Bytes reply;
    while (!answered_ && records_.size() >= 5 && records_.size() >= 5 + numberAt(records_, 3, 2)) {
      const Bytes whole = records_.substr(0, 5 + numberAt(records_, 3, 2));
      records_.erase(0, whole.size());
      if (whole[0] == kChangeCipherSpec) continue;
      Bytes content = reading_.ready() ? reading_.open(whole) : whole.substr(5) + whole[0];
      const char type = content.back();
      content.pop_back();
      require(type != kAlert, "the server sent an alert");
      if (type == kData) {
        require(content.compare(0, 12, "HTTP/1.1 200") == 0, "the status is not 200");
        answered_ = true;
      } else {
        messages_ += content;
      }
      while (messages_.size() >= 4 && messages_.size() >= 4 + numberAt(messages_, 1, 3)) {
        const Bytes message = messages_.substr(0, 4 + numberAt(messages_, 1, 3));
        messages_.erase(0, message.size());
        reply += handle(message);
      }
    }
    return reply;
  }

  bool answered() const { return answered_; }

 private:
  Bytes handle(View message) {
    static Verifier verifier;
    const View body = message.substr(4);
    if (message[0] == kCertificate) verifier.useCertificate(sizedAt(body, 4, 3));
    if (message[0] == kCertificateVerify) {
      verifier.check(transcript_, sizedAt(body, 2, 2));
      signed_ = true;
    }
    if (message[0] == kFinished) require(signed_ && body == reading_.finished(transcript_), "Finished is wrong");
    transcript_ += message;
    if (message[0] == kServerHello) startHandshakeTraffic(body);
    return message[0] == kFinished ? finishAndRequest() : Bytes();
  }

  void startHandshakeTraffic(View hello) {
    View extensions = sizedAt(hello, 38 + numberAt(hello, 34, 1), 2);
    while (numberAt(extensions, 0, 2) != 51) extensions.remove_prefix(4 + numberAt(extensions, 2, 2));
    static const Bytes salt = expand(hmac({}, Bytes(kHashSize, 0)), "derived", sha384({}));
    secret_ = hmac(salt, sizedAt(extensions, 6, 2));
    startTraffic("hs");
  }

  void startTraffic(const Bytes& stage) {
    const Bytes hash = sha384(transcript_);
    writing_ = Traffic(expand(secret_, "c " + stage + " traffic", hash));
    reading_ = Traffic(expand(secret_, "s " + stage + " traffic", hash));
  }

  Bytes finishAndRequest() {
    const Bytes finished = writing_.seal(kHandshake, kFinished + sized(writing_.finished(transcript_), 3));
    secret_ = hmac(expand(secret_, "derived", sha384({})), Bytes(kHashSize, 0));
    startTraffic("ap");
    return record(kChangeCipherSpec, "\1") + finished +
           writing_.seal(kData, "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
  }

  Bytes records_, messages_, transcript_, secret_;
  Traffic reading_, writing_;
  bool signed_ = false, answered_ = false;
};

}  // namespace load
