const POLYNOMIAL = 0x82f63b78;

/** Four tables of 256 entries: the effect of a byte that has 0, 1, 2 or 3 bytes after it. */
const TABLES = new Int32Array(1024).map((_, index) => {
  let value = index & 0xff;
  for (let bits = 8 + 8 * (index >> 8); bits > 0; bits--) value = (value >>> 1) ^ (value & 1 ? POLYNOMIAL : 0);
  return value;
});

const entry = (table: number, byte: number): number => TABLES[(table << 8) | (byte & 0xff)] as number;

/** Castagnoli's checksum, as a signed integer. Node's zlib has only the other CRC-32. */
export function crc32c(bytes: Buffer): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = -1;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc ^= view.getInt32(at, true);
    crc = entry(3, crc) ^ entry(2, crc >> 8) ^ entry(1, crc >> 16) ^ entry(0, crc >> 24);
  }
  for (; at < bytes.length; at++) crc = entry(0, crc ^ view.getUint8(at)) ^ (crc >>> 8);
  return ~crc;
}
