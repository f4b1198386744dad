const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const HEX = /^(?:[0\\]x)?([\da-f]*)$/i;

/** The bytes of hexadecimal text: bare, after `0x` or PostgreSQL's `\x`, or as a UUID. */
export function fromHex(text: string): Buffer | undefined {
  const digits = UUID.test(text) ? text.replaceAll('-', '') : HEX.exec(text)?.[1];
  return digits === undefined || digits.length % 2 === 1 ? undefined : Buffer.from(digits, 'hex');
}

/** True for text that passes as base64, and is far more likely to be hexadecimal. A run of `A` is base64 for zeros. */
export function looksHex(text: string): boolean {
  if (text.startsWith('0x')) return text.length > 2 && HEX.test(text);
  return text.length >= 16 && (UUID.test(text) || (HEX.test(text) && /\d/.test(text) && !text.includes('AAAAAAAA')));
}

/** True if bits are left over after the last byte. An encoder makes them zeros, so `Ann` is a word and no base64. */
export function hasSpareBits(text: string): boolean {
  const length = text.endsWith('==') ? text.length - 2 : text.endsWith('=') ? text.length - 1 : text.length;
  if (length % 4 < 2) return false;
  return !(length % 4 === 2 ? 'AQgw' : 'AEIMQUYcgkosw048').includes(text.charAt(length - 1));
}
