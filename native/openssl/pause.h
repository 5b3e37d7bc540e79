// Lets the host's event loop take one turn while a signature waits for others to join it.
#pragma once

#include "thread_queue.h"

namespace frs::openssl {

// Whether the caller is in an async job that is safe to pause.
bool mayPause();

// Pauses the job with its descriptor already readable, so the host resumes it after the work that it has in hand.
// There is no timer. Where no descriptor is to be had, it returns at once.
//
// A host may free the connection instead, as HAProxy does when the client has gone. The request is then withdrawn.
// OpenSSL would leak the job and all that its stack holds, so the job is resumed once more, and this returns false.
bool pauseOneTurn(const std::shared_ptr<ThreadQueue>& queue, Request& request);

}  // namespace frs::openssl
