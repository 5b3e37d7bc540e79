// Under the flag, loading this installs its hook, which must find none of the package's modules half loaded.
import 'node:crypto';

export { createIssuer, type IssueOptions, type Issuer, type IssuerOptions } from './issuer.js';
export type { Jwks, PublicJwk } from './jwk.js';
export type { Algorithm, SignOptions, Timespan } from './options.js';
export { type Payload, type SignCallback, sign } from './sign.js';
