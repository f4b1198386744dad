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
