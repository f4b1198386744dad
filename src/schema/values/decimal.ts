const DECIMAL_TEXT = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
/** More than any column holds. It keeps a text such as `1e999999999` from becoming a huge number. */
const MOST_DIGITS = 100;
const [MINUS, POINT, ZERO] = [0x2d, 0x2e, 0x30];
/** Each is exact as a double. */
export const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

export type DecimalFault = 'not-a-number' | 'too-fine' | 'too-large';

function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (end > 0 && digits.charCodeAt(end - 1) === ZERO) end--;
  return digits.slice(0, end);
}

/** The value times 10^scale. It never rounds. */
export function parseDecimal(text: string, scale: number): bigint | DecimalFault {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL_TEXT.exec(text) ?? [];
  if (whole === '' && fraction === '') return 'not-a-number';
  const padded = (whole + fraction).replace(/^0+/, '');
  const digits = withoutTrailingZeros(padded);
  if (digits === '') return 0n;
  const zeros = scale + Number(exponent) - fraction.length + padded.length - digits.length;
  if (zeros < 0) return 'too-fine';
  if (digits.length + zeros > MOST_DIGITS) return 'too-large';
  return BigInt(`${sign}${digits}${'0'.repeat(zeros)}`);
}

/** As {@link parseDecimal}, for plain digits whose result is a safe integer. NaN for anything else. */
export function parseSmallDecimal(text: string, scale: number): number {
  const isNegative = text.charCodeAt(0) === MINUS;
  const start = isNegative ? 1 : 0;
  let point = -1;
  let digits = 0;
  if (text.length > 18) return NaN;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) digits = digits * 10 + (code - ZERO);
    else if (code === POINT && point < 0 && at > start) point = at;
    else return NaN;
  }
  const zeros = point < 0 ? scale : scale - (text.length - 1 - point);
  if (zeros < 0 || zeros > 22 || text.length === start) return NaN;
  const unscaled = digits * (POWERS_OF_TEN[zeros] as number);
  return unscaled > Number.MAX_SAFE_INTEGER ? NaN : isNegative ? 0 - unscaled : unscaled;
}

/** The text of `unscaled` / 10^scale, without trailing zeros. */
export function formatDecimal(unscaled: bigint, scale: number): string {
  const digits = (unscaled < 0n ? -unscaled : unscaled).toString().padStart(scale + 1, '0');
  const point = digits.length - scale;
  const fraction = withoutTrailingZeros(digits.slice(point));
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${fraction === '' ? '' : '.'}${fraction}`;
}

// Printing a number calls into V8's runtime, so digits are looked up in groups of three.
const BARE = Array.from({ length: 1000 }, (_, group) => String(group));
const PADDED = BARE.map((digits) => digits.padStart(3, '0'));
const TRIMMED = PADDED.map(withoutTrailingZeros);
const FRACTIONS = TRIMMED.map((digits) => (digits === '' ? '' : `.${digits}`));

function wholeText(whole: number): string {
  if (whole >= 1e6) return String(whole);
  const thousands = (whole / 1000) | 0;
  return thousands === 0
    ? (BARE[whole | 0] as string)
    : (BARE[thousands] as string) + (PADDED[(whole | 0) % 1000] as string);
}

function fractionText(nanos: number): string {
  const first = (nanos / 1e6) | 0;
  const rest = nanos - first * 1e6;
  if (rest === 0) return FRACTIONS[first] as string;
  const second = (rest / 1000) | 0;
  return `.${PADDED[first]}${rest % 1000 === 0 ? TRIMMED[second] : `${PADDED[second]}${TRIMMED[rest % 1000]}`}`;
}

/** As {@link formatDecimal}, for a size below 2^52 and a scale of at most 9. */
export function formatSmallDecimal(unscaled: number, scale: number): string {
  const unit = POWERS_OF_TEN[scale] as number;
  const size = Math.abs(unscaled);
  const whole = Math.floor(size / unit);
  const text = wholeText(whole) + fractionText(((size - whole * unit) * (POWERS_OF_TEN[9 - scale] as number)) | 0);
  return unscaled < 0 ? `-${text}` : text;
}

/** Reads big-endian two's complement of any width, as Avro and Parquet keep decimals. */
export function unscaledFromBytes(bytes: Uint8Array): bigint {
  if (bytes.length === 0) return 0n;
  const hex = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex');
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x${hex}`));
}

/** Big-endian two's complement: `width` bytes, or as few as hold the value. */
export function unscaledToBytes(unscaled: bigint, width?: number): Buffer {
  const length = width ?? ((unscaled < 0n ? ~unscaled : unscaled).toString(2).length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(length * 8, unscaled)
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  );
}
