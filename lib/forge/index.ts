// Under the flag, loading this installs its hook, which must find none of the package's modules half loaded.
import 'node:crypto';

export { type Signable, signCertificate, signCertificationRequest, signPkcs7 } from './documents.js';
export { install, installJsbn } from './install.js';
export { decryptAsync, type ExternalKey, type MessageDigest, type SignatureScheme, signAsync } from './operations.js';
