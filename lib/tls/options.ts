import { wrongType } from '../core/errors.js';
import { checkInteger } from '../core/validate.js';
import { unsupported } from './node-errors.js';

export interface BatchingOptions {
  /** The most handshakes that may be unfinished at once. One more closes the oldest. Default: 10000. */
  maxPendingHandshakes?: number;
}

const names = (text: string): string[] => text.trim().split(/\s+/);

// Node acts on all of these itself, so each means here what it means to the running Node.
const CONTEXT = names(`
  ca cert ciphers crl dhparam ecdhCurve honorCipherOrder key maxVersion minVersion passphrase pfx secureOptions
  secureProtocol sessionIdContext sessionTimeout sigalgs ticketKeys`);
const NET = names('allowHalfOpen blockList highWaterMark keepAlive keepAliveInitialDelay noDelay pauseOnConnect');
const HTTP = names(`
  IncomingMessage ServerResponse connectionsCheckingInterval headersTimeout httpValidation insecureHTTPParser
  joinDuplicateHeaders keepAliveTimeout keepAliveTimeoutBuffer maxHeaderSize optimizeEmptyRequests
  rejectNonStandardBodyWrites requestTimeout requireHostHeader shouldUpgradeCallback uniqueHeaders`);
const HTTP2 = names(`
  Http1IncomingMessage Http1ServerResponse Http2ServerRequest Http2ServerResponse allowHTTP1 connectionWindowSize
  http1Options maxDeflateDynamicTableSize maxHeaderListPairs maxOutstandingPings maxOutstandingSettings
  maxReservedRemoteStreams maxSendHeaderBlockLength maxSessionInvalidFrames maxSessionMemory maxSessionRejectedStreams
  maxSettings origins paddingStrategy peerMaxConcurrentStreams remoteCustomSettings settings streamResetBurst
  streamResetRate strictFieldWhitespaceValidation strictSingleValueFields unknownProtocolTimeout`);

const HANDSHAKE = names(`
  ALPNCallback ALPNProtocols SNICallback handshakeTimeout maxPendingHandshakes rejectUnauthorized requestCert`);

const TLS = [...CONTEXT, ...NET, ...HANDSHAKE];

export const SUPPORTED = {
  tls: new Set(TLS),
  https: new Set([...TLS, ...HTTP]),
  http2: new Set([...TLS, ...HTTP, ...HTTP2]),
};

/** Refuses by name any option that is set and would have no effect. */
export function checkSupported(options: unknown, supported: ReadonlySet<string>): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw wrongType('options', 'an object', options);
  }
  for (const name in options) {
    const value: unknown = (options as Record<string, unknown>)[name];
    const isOff = value === undefined || value === null || (name === 'enableTrace' && value === false);
    if (!isOff && !supported.has(name)) throw unsupported(`the option "${name}"`);
  }
}

export function pendingLimit({ maxPendingHandshakes }: BatchingOptions): number {
  return checkInteger('maxPendingHandshakes', maxPendingHandshakes ?? 10000, 1, 2 ** 24);
}
