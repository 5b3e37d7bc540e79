#include "pause.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <new>
#include <thread>

#include "descriptor_limit.h"
#include "handshake.h"
#include "new_connections.h"

namespace frs::openssl {
namespace {

// On the stack of the job, which lasts for as long as it is paused.
struct Pause {
  std::shared_ptr<ThreadQueue> queue;
  Request& request;
  ASYNC_JOB* job;
  SSL* connection;
  std::thread::id thread = std::this_thread::get_id();
  bool abandoned = false;
};

// One for each wait context, and as long-lived: HAProxy hears of a withdrawn descriptor only at a later pause.
struct Doorbell {
  int descriptor;
  Pause* pause = nullptr;
};

const char kDoorbellKey = 0;

void onWaitContextFreed(ASYNC_WAIT_CTX* /*context*/, const void* /*key*/, int descriptor, void* data) {
  const std::unique_ptr<Doorbell> doorbell(static_cast<Doorbell*>(data));
  if (Pause* pause = doorbell->pause) {
    pause->queue->withdraw(pause->request);
    pause->abandoned = true;
    // A job resumes only on its own thread, and not from within another.
    if (pause->connection != nullptr && pause->thread == std::this_thread::get_id() &&
        ASYNC_get_current_job() == nullptr) {
      unwindHandshake(pause->job, pause->connection);
    }
  }
  close(descriptor);
}

// Null where there is no descriptor that the host can watch, or no memory.
Doorbell* ring(ASYNC_WAIT_CTX* context) {
  int descriptor = -1;
  void* data = nullptr;
  if (ASYNC_WAIT_CTX_get_fd(context, &kDoorbellKey, &descriptor, &data) == 1) {
    return eventfd_write(descriptor, 1) == 0 ? static_cast<Doorbell*>(data) : nullptr;
  }
  descriptor = eventfd(1, EFD_CLOEXEC | EFD_NONBLOCK);
  if (descriptor < 0) return nullptr;
  auto* doorbell = hostCanWatch(descriptor) ? new (std::nothrow) Doorbell{descriptor} : nullptr;
  if (doorbell != nullptr &&
      ASYNC_WAIT_CTX_set_wait_fd(context, &kDoorbellKey, descriptor, doorbell, onWaitContextFreed) == 1) {
    return doorbell;
  }
  delete doorbell;
  close(descriptor);
  return nullptr;
}

// A host that has set a callback waits for that, and watches no descriptor.
bool wantsDescriptor(ASYNC_WAIT_CTX* context) {
  ASYNC_callback_fn callback = nullptr;
  void* argument = nullptr;
  return context != nullptr && ASYNC_WAIT_CTX_get_callback(context, &callback, &argument) == 0;
}

}  // namespace

bool mayPause() {
  ASYNC_JOB* job = ASYNC_get_current_job();
  if (job == nullptr || isUnknownHaproxy() || !wantsDescriptor(ASYNC_get_wait_ctx(job))) return false;
  const SSL* connection = connectionOf(job);
  // The job of a connection that is not known might be in a callback, and could not be unwound.
  if (connection == nullptr) return !hasMadeConnections();
  // HAProxy leaks the early-data buffer of a connection that closes while it is paused, so clients could drain it.
  return isSigningHandshake(connection) && SSL_get_max_early_data(connection) == 0;
}

bool pauseOneTurn(const std::shared_ptr<ThreadQueue>& queue, Request& request) {
  ASYNC_JOB* job = ASYNC_get_current_job();
  Doorbell* doorbell = ring(ASYNC_get_wait_ctx(job));
  if (doorbell == nullptr) return true;
  Pause pause{queue, request, job, connectionOf(job)};
  doorbell->pause = &pause;
  ASYNC_pause_job();
  if (pause.abandoned) return false;
  doorbell->pause = nullptr;
  eventfd_t rings = 0;
  eventfd_read(doorbell->descriptor, &rings);
  return true;
}

}  // namespace frs::openssl
