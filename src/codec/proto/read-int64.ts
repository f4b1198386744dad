import type { Reader } from 'protobufjs';

/**
 * The halves of a 64-bit varint. The reader's own `int64` gives them only if protobufjs has found the package `long`,
 * which a bundler may hide from it, and otherwise gives a rounded number.
 */
export function readHalves(reader: Reader): { low: number; high: number } {
  let [low, high] = [0, 0];
  for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
    byte = reader.buf[reader.pos++] as number;
    const bits = byte & 0x7f;
    if (shift < 32) low |= bits << shift;
    if (shift >= 28) high |= shift === 28 ? bits >> 4 : bits << (shift - 32);
  }
  return { low, high };
}
