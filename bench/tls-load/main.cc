// Usage: tls-load PORT CONNECTIONS SECONDS. Prints one line of JSON; index.js says what it holds.
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <vector>

#include "client.h"

namespace load {
namespace {

constexpr int kMaxConnections = 1000, kMaxSeconds = 60, kPatienceSeconds = 20;

double now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }

struct Connection {
  int socket = -1;
  double started = 0;
  Client client;

  // A flight is far smaller than a socket's buffer.
  void send(const Bytes& bytes) const {
    if (bytes.empty()) return;
    require(::send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) == static_cast<ssize_t>(bytes.size()),
            "the server did not take a flight");
  }

  // On loopback, connecting does not wait for the server to accept.
  void open(int port, int poller) {
    *this = {::socket(AF_INET, SOCK_STREAM, 0), now(), {}};
    const int on = 1;
    const timeval patience{kPatienceSeconds, 0};
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
    require(connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, "could not connect");
    epoll_event event{EPOLLIN, {this}};
    require(epoll_ctl(poller, EPOLL_CTL_ADD, socket, &event) == 0, "could not watch a socket");
    send(client.hello());
  }
};

void run(int port, int count, double seconds) {
  require(count >= 1 && count <= kMaxConnections && seconds > 0 && seconds <= kMaxSeconds, "the load is out of range");
  const int poller = epoll_create1(0);
  const double start = now();
  std::vector<Connection> connections(count);
  std::vector<epoll_event> events(count);
  std::vector<double> latencies;
  for (Connection& connection : connections) connection.open(port, poller);

  for (int open = count; open > 0;) {
    require(now() < start + seconds + kPatienceSeconds, "the server stopped answering");
    const int ready = epoll_wait(poller, events.data(), count, 1000);
    for (int i = 0; i < ready; i++) {
      Connection& connection = *static_cast<Connection*>(events[i].data.ptr);
      char buffer[16384];
      const ssize_t size = recv(connection.socket, buffer, sizeof buffer, 0);
      if (size <= 0) {
        require(connection.client.answered(), "the server closed a connection before it answered");
        close(connection.socket);
        if (now() < start + seconds) {
          connection.open(port, poller);
        } else {
          open--;
        }
      } else if (!connection.client.answered()) {
        connection.send(connection.client.receive({buffer, static_cast<size_t>(size)}));
        if (connection.client.answered()) latencies.push_back(now() - connection.started);
      }
    }
  }

  std::sort(latencies.begin(), latencies.end());
  auto percentile = [&](size_t percent) { return 1e3 * latencies[(latencies.size() - 1) * percent / 100]; };
  std::printf("{\"handshakes\":%zu,\"seconds\":%.6f,\"p50Ms\":%.4f,\"p99Ms\":%.4f}\n", latencies.size(), now() - start,
              percentile(50), percentile(99));
}

}  // namespace
}  // namespace load

int main(int argc, char** argv) {
  try {
    load::require(argc == 4, "usage: tls-load PORT CONNECTIONS SECONDS");
    load::run(std::stoi(argv[1]), std::stoi(argv[2]), std::stod(argv[3]));
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "tls-load: %s\n", error.what());
    return 1;
  }
}
