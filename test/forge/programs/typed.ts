// Compiled by a test, never run.
import { loadKey } from 'forge-rsa-simd';
import * as twins from 'forge-rsa-simd/forge';
import * as forge from 'node-forge';

export async function useEverything(key: forge.pki.rsa.PrivateKey): Promise<string[]> {
  const undo: () => void = twins.install(forge);
  const md = forge.md.sha256.create();
  const pss = forge.pss.create({ md, mgf: forge.mgf.mgf1.create(md), saltLength: 32 });
  const cert = await twins.signCertificate(forge.pki.createCertificate(), key, md);
  const csr = await twins.signCertificationRequest(forge.pki.createCertificationRequest(), loadKey(key));
  const p7 = await twins.signPkcs7(forge.pkcs7.createSignedData(), { detached: true });
  // @ts-expect-error A number is no key.
  await twins.signAsync(7, md);
  undo();
  return [
    await twins.signAsync(key, md),
    await twins.signAsync(key, md, pss),
    await twins.signAsync({ sign: async (digest: forge.md.MessageDigest) => key.sign(digest) }, md),
    await twins.decryptAsync(key, 'bytes', 'RSA-OAEP', { md }),
    forge.pki.certificateToPem(cert),
    forge.pki.certificationRequestToPem(csr),
    forge.asn1.toDer(p7.toAsn1()).getBytes(),
  ];
}
