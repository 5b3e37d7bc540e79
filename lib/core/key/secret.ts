// Buffers that hold secrets. None comes from Buffer's shared pool, which any pooled Buffer's `.buffer` would show.

const collected = new FinalizationRegistry<Buffer>((bytes) => bytes.fill(0));

export function wipeWhenCollected(owner: object, bytes: Buffer): void {
  collected.register(owner, bytes);
}

export function secretFromText(text: string, encoding: BufferEncoding): Buffer {
  const bytes = Buffer.alloc(Buffer.byteLength(text, encoding));
  return bytes.subarray(0, bytes.write(text, encoding));
}

export function secretConcat(pieces: readonly Uint8Array[]): Buffer {
  const bytes = Buffer.alloc(pieces.reduce((length, piece) => length + piece.length, 0));
  let offset = 0;
  for (const piece of pieces) {
    bytes.set(piece, offset);
    offset += piece.length;
  }
  return bytes;
}

/** Wipes the bytes once `use` has returned or thrown. */
export function usingSecret<T>(bytes: Buffer, use: (bytes: Buffer) => T): T {
  try {
    return use(bytes);
  } finally {
    bytes.fill(0);
  }
}
