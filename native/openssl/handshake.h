// Tells which TLS connection an async job works for, which OpenSSL does not.
//
// Each connection gets an info callback that notes it and then calls its context's own.
// A connection on which the host sets a callback of its own stays unknown.
#pragma once

#include <openssl/async.h>
#include <openssl/ssl.h>

namespace frs::openssl {

// Applies to the connections that are made from now on. Throws where OpenSSL has no memory.
void watchHandshakes();

// The connection whose handshake `job` is running, or null. For use from within the job.
SSL* connectionOf(const ASYNC_JOB* job);

// Whether a signature is the handshake's own. Any other comes from a callback of the host, which may hold a lock.
bool isSigningHandshake(const SSL* connection);

// Runs a job to its end from within the SSL_free of its connection. The job must be paused in the handshake's own
// signature, which must then fail.
void unwindHandshake(ASYNC_JOB* job, SSL* connection);

}  // namespace frs::openssl
