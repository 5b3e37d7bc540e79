// A program that knows nothing of this package: it signs a PDF with the PKCS#12 file on standard input.
const fs = require('node:fs');
const { pdflibAddPlaceholder } = require('@signpdf/placeholder-pdf-lib');
const { P12Signer } = require('@signpdf/signer-p12');
const { SignPdf } = require('@signpdf/signpdf');
const { PDFDocument } = require('pdf-lib');

const DATE = new Date('2024-01-01');

async function makePdf(attachment) {
  const pdfDoc = await PDFDocument.create({ updateMetadata: false });
  pdfDoc.addPage();
  if (attachment) await pdfDoc.attach(attachment, 'data.bin');
  pdflibAddPlaceholder({ pdfDoc, reason: 'Test', contactInfo: '', name: 'Signer', location: '', signingTime: DATE });
  return Buffer.from(await pdfDoc.save());
}

const signPdf = (pdf, p12) => new SignPdf().sign(pdf, new P12Signer(p12, { passphrase: 'passphrase' }), DATE);

if (require.main === module)
  makePdf().then(async (pdf) => process.stdout.write(await signPdf(pdf, fs.readFileSync(0))));

module.exports = { makePdf, signPdf };
