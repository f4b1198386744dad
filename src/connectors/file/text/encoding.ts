import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type Iconv from 'iconv-lite';
import { BqStreamError } from '../../../core/errors.js';

export const UTF8 = 'utf-8';

/** Most files are UTF-8, so the tables of the other encodings load on first use. */
const iconv = (): typeof Iconv => createRequire(import.meta.url)('iconv-lite') as typeof Iconv;

const MARKS = [
  [UTF8, [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
] as const;

/** iconv-lite counts these as encodings, but they turn bytes into other text. */
const NOT_CHARACTER_SETS = /^(?:base64|hex|binary)$/i;

export function isKnownEncoding(name: string): boolean {
  return /^utf-?8$/i.test(name) || (!NOT_CHARACTER_SETS.test(name) && iconv().encodingExists(name));
}

/** UTF-16 without a mark has a zero beside each ASCII character, always on the same side. */
function unmarkedUtf16(head: Uint8Array): string | undefined {
  const pairs = Math.min(head.length, 512) >> 1;
  let [little, big] = [0, 0];
  for (let at = 0; at < pairs * 2; at += 2) {
    if (head[at] !== 0 && head[at + 1] === 0) little++;
    if (head[at] === 0 && head[at + 1] !== 0) big++;
  }
  if (Math.max(little, big) * 2 <= pairs) return undefined;
  return little > big ? 'utf-16le' : 'utf-16be';
}

/** The encoding that a file's first bytes show, or else the given one. Undefined if neither says. */
export function encodingOf(head: Uint8Array, given: string | undefined): string | undefined {
  const marked = MARKS.find(([, mark]) => mark.every((byte, index) => head[index] === byte));
  if (marked) return marked[0];
  if (given === undefined) return unmarkedUtf16(head);
  if (!isKnownEncoding(given)) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      `${JSON.stringify(given)} is not an encoding. Try one such as windows-1252.`,
    );
  }
  // iconv-lite knows these under many spellings, and would put U+FFFD for their damage.
  const name = given.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (name === 'utf8' || name === 'unicode11utf8') return UTF8;
  const [, width, order] = /^(utf16|ucs2|utf32|ucs4)(le|be)?$/.exec(name) ?? [];
  if (width === undefined) return given.toLowerCase();
  if (width === 'utf32' || width === 'ucs4') return `utf-32${order ?? (head[0] === 0 && head[1] === 0 ? 'be' : 'le')}`;
  return order === undefined ? (unmarkedUtf16(head) ?? 'utf-16le') : `utf-16${order}`;
}

function utf32Decoder(isLittleEndian: boolean, refuse: () => never): (bytes?: Buffer) => string {
  let rest: Buffer = Buffer.alloc(0);
  let isFirst = true;
  return (bytes) => {
    if (bytes === undefined) return rest.length === 0 ? '' : refuse();
    const units = Buffer.concat([rest, bytes]);
    let [text, at] = ['', 0];
    for (; at + 4 <= units.length; at += 4, isFirst = false) {
      const code = isLittleEndian ? units.readUInt32LE(at) : units.readUInt32BE(at);
      if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) refuse();
      if (!isFirst || code !== 0xfeff) text += String.fromCodePoint(code);
    }
    rest = units.subarray(at);
    return text;
  };
}

/** Decodes a file piece by piece, and at last with no piece. It throws on bytes that the encoding lacks. */
export function strictDecoder(encoding: string, name: string): (bytes?: Buffer) => string {
  const refuse = (): never => {
    throw new BqStreamError(
      'BAD_FILE',
      `${name} is not valid ${encoding}. Name its encoding with --encoding (\`encoding\`).`,
    );
  };
  if (/^utf-16[lb]e$/.test(encoding)) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    return (bytes) => {
      try {
        return decoder.decode(bytes, { stream: bytes !== undefined });
      } catch {
        return refuse();
      }
    };
  }
  if (/^utf-32[lb]e$/.test(encoding)) return utf32Decoder(encoding.endsWith('le'), refuse);
  const decoder = iconv().getDecoder(encoding);
  let half = '';
  return (bytes) => {
    const text = half + ((bytes === undefined ? decoder.end() : decoder.write(bytes)) ?? '');
    // A piece may end between the halves of a surrogate pair, and neither has a form in UTF-8.
    half = bytes !== undefined && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    const whole = text.slice(0, text.length - half.length);
    return /[\ufffd\p{Cs}]/u.test(whole) ? refuse() : whole;
  };
}

export function decodeWindows1252(bytes: Buffer): string {
  return iconv().decode(bytes, 'windows-1252');
}

/** Undefined if the bytes are not UTF-8. */
export function decodeUtf8(bytes: Buffer): string | undefined {
  if (isAscii(bytes)) return bytes.toString('latin1');
  return isUtf8(bytes) ? bytes.toString('utf8') : undefined;
}

/** Text in another encoding is hardly ever valid UTF-8, unless it is ASCII. The bytes may end inside a character. */
export function isAccentedUtf8(head: Buffer): boolean {
  const whole = head.subarray(0, head.findLastIndex((byte) => byte < 0x80) + 1);
  return !isAscii(whole) && isUtf8(whole);
}
