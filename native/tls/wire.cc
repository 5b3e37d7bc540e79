#include "wire.h"

#include <sys/socket.h>

#include <new>

namespace frs::tls {

void Wire::attach(SSL* ssl) {
  static BIO_METHOD* const method = [] {
    BIO_METHOD* const made = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "forge-rsa-simd wire");
    require(made != nullptr, "OpenSSL is out of memory");
    BIO_meth_set_read_ex(made, read);
    BIO_meth_set_write_ex(made, write);
    BIO_meth_set_ctrl(made, [](BIO*, int command, long, void*) -> long { return command == BIO_CTRL_FLUSH; });
    return made;
  }();
  BIO* const bio = BIO_new(method);
  require(bio != nullptr, "OpenSSL is out of memory");
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl, bio, bio);
}

void Wire::receive(View bytes) {
  input_.erase(0, taken_).append(bytes);
  taken_ = 0;
}

size_t Wire::sendOutput(int socket, bool last) {
  const int flags = MSG_DONTWAIT | MSG_NOSIGNAL | (last ? MSG_MORE : 0);
  const ssize_t sent = output_.empty() ? 0 : send(socket, output_.data(), output_.size(), flags);
  if (sent <= 0) return 0;
  if (output_.erase(0, sent).empty()) dropOutput();
  return sent;
}

int Wire::read(BIO* bio, char* target, size_t room, size_t* size) {
  Wire& wire = *static_cast<Wire*>(BIO_get_data(bio));
  BIO_clear_retry_flags(bio);
  if (wire.withheld_ || wire.unread() == 0) {
    BIO_set_retry_read(bio);
    return 0;
  }
  *size = wire.input_.copy(target, room, wire.taken_);
  wire.taken_ += *size;
  if (wire.unread() == 0) {
    std::string().swap(wire.input_);
    wire.taken_ = 0;
  }
  return 1;
}

int Wire::write(BIO* bio, const char* bytes, size_t size, size_t* written) {
  BIO_clear_retry_flags(bio);
  try {
    static_cast<Wire*>(BIO_get_data(bio))->output_.append(bytes, size);
  } catch (const std::bad_alloc&) {
    return 0;
  }
  *written = size;
  return 1;
}

}  // namespace frs::tls
