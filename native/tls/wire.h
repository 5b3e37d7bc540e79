#pragma once

#include <string>

#include "owned.h"

namespace frs::tls {

// The encrypted bytes on their way into and out of one connection. An idle connection holds no buffer.
class Wire {
 public:
  // The wire must outlive `ssl`.
  void attach(SSL* ssl);

  void receive(View bytes);
  size_t unread() const { return input_.size() - taken_; }

  // While input is withheld, OpenSSL is told that there is none yet.
  void withholdInput(bool withheld) { withheld_ = withheld; }

  View output() const { return output_; }

  // Sends what a non-blocking socket takes at once, and returns how much. An error is left for the next write to meet.
  // The last bytes of a connection wait in the kernel to share a packet with the FIN.
  size_t sendOutput(int socket, bool last);
  void dropOutput() { std::string().swap(output_); }

 private:
  static int read(BIO* bio, char* target, size_t room, size_t* size);
  static int write(BIO* bio, const char* bytes, size_t size, size_t* written);

  std::string input_, output_;
  size_t taken_ = 0;
  bool withheld_ = false;
};

}  // namespace frs::tls
