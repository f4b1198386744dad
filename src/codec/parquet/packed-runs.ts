/**
 * Decodes Parquet's mix of repeated and bit-packed runs until `output` is full. Unlike the library's
 * decoder it fills a typed array, and a damaged run length cannot make it grow one.
 *
 * @param width - bits a value, up to 32
 */
export function decodeRuns<Output extends Uint8Array | Uint32Array>(
  bytes: Uint8Array,
  width: number,
  output: Output,
): Output {
  if (width > 32) throw new RangeError('a page has values of more than 32 bits');
  if (width === 0 && bytes.length === 0) return output;
  let at = 0;
  const next = (): number => {
    if (at >= bytes.length) throw new RangeError('a page ends too soon');
    return bytes[at++] as number;
  };
  const modulus = 2 ** width;
  for (let filled = 0; filled < output.length;) {
    let header = 0;
    for (let scale = 1, byte = 0x80; byte > 0x7f; scale *= 128) {
      if (scale > 2 ** 28) throw new RangeError('a run is too long');
      header += ((byte = next()) & 0x7f) * scale;
    }
    const isPacked = header % 2 === 1;
    const end = Math.min(output.length, filled + Math.floor(header / 2) * (isPacked ? 8 : 1));
    if (isPacked) {
      const afterRun = at + Math.floor(header / 2) * width;
      // Up to 39 bits wait here, which is more than the bit operators take.
      for (let waiting = 0, scale = 1; filled < end; filled++) {
        for (; scale < modulus; scale *= 256) waiting += next() * scale;
        const rest = Math.floor(waiting / modulus);
        output[filled] = waiting - rest * modulus;
        waiting = rest;
        scale /= modulus;
      }
      at = afterRun;
    } else {
      let value = 0;
      for (let bits = 0; bits < width; bits += 8) value += next() * 2 ** bits;
      output.fill(value, filled, end);
      filled = end;
    }
  }
  // Damage that turns packed values into one long run leaves the true ones behind it. Some writers pad with zeros.
  if (bytes.subarray(at).some((byte) => byte !== 0)) throw new RangeError('a page has bytes left over');
  return output;
}
