/**
 * Walks the headers of DELTA_BINARY_PACKED values, with which every delta encoding begins, and throws on
 * sizes that the format forbids. The library's decoder would make other numbers of them.
 */
export function checkDeltaBlocks(bytes: Uint8Array): void {
  let at = 0;
  const next = (): number => {
    if (at >= bytes.length) throw new RangeError('a page ends too soon');
    return bytes[at++] as number;
  };
  const varint = (): number => {
    let value = 0;
    for (let scale = 1, byte = 0x80; byte > 0x7f; scale *= 128) value += ((byte = next()) & 0x7f) * scale;
    return value;
  };
  const [blockValues, miniblocks, count] = [varint(), varint(), varint()];
  const miniblockValues = blockValues / miniblocks;
  if (!(blockValues > 0 && blockValues % 128 === 0 && miniblockValues % 32 === 0))
    throw new RangeError('a page has delta blocks of an impossible size');
  varint();
  for (let left = count - 1; left > 0;) {
    varint();
    let packedBytes = 0;
    // The widths of miniblocks that hold no value may be anything.
    for (let index = 0; index < miniblocks; index++, left -= miniblockValues) {
      const width = next();
      if (left <= 0) continue;
      if (width > 64) throw new RangeError('a page has deltas of more than 64 bits');
      packedBytes += (width * miniblockValues) / 8;
    }
    at += packedBytes;
  }
}
