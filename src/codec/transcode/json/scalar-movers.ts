import type { Column, ScalarType } from '../../../schema/table-schema.js';
import { leadingDate, timeBetween } from '../../../schema/values/civil-time.js';
import { POWERS_OF_TEN } from '../../../schema/values/decimal.js';
import { hasSpareBits, looksHex } from '../../../schema/values/hex-text.js';
import { usualMicros } from '../../../schema/values/timestamp-text.js';
import type { RowBuffer } from '../../proto/row-buffer.js';
import { scalarWriter, type ValueWriter } from '../../proto/scalar-writers.js';
import { writeInteger, writeRange, writeSmallUnscaled } from '../../proto/wire-values.js';
import { type JsonInput, Word } from './json-input.js';

/** Moves the JSON value that starts here to a protobuf field. False, or any error, if the value is not a plain one. */
export type Mover = (input: JsonInput, out: RowBuffer, tag: number) => boolean;

/** A double holds any integer of so many digits. */
const EXACT_DIGITS = 15;
/** More than any decimal or double needs. */
const MOST_DIGITS = 100;
const QUOTE = 0x22;
const [TRUE, FALSE] = [new Word('true'), new Word('false')];

function stringMover({ maxLength = 2 ** 30 }: Column, write: ValueWriter): Mover {
  return (input, out, tag) => {
    const start = input.string();
    if (start < 0) return false;
    if (input.hasEscapes || input.at - start > maxLength) write(out, tag, input.textFrom(start));
    else writeRange(out, tag, input, start, input.at - 1);
    return true;
  };
}

/** For INT64 and decimals, bare or in quotes. An exponent is not passed, so its line is not plain. */
function exactNumberMover({ type, precision }: Column, write: ValueWriter): Mover {
  const isNumeric = type === 'NUMERIC' && precision === undefined;
  return (input, out, tag) => {
    const isQuoted = input.take(QUOTE);
    const start = input.at;
    const sign = input.number();
    const { digits, digitCount, fractionCount } = input;
    if (sign === 0 || digitCount > MOST_DIGITS) return false;
    if (type === 'INT64' && fractionCount === 0 && digitCount <= EXACT_DIGITS) {
      writeInteger(out, tag, sign * digits);
    } else if (isNumeric && fractionCount <= 9 && digitCount - fractionCount + 9 <= EXACT_DIGITS) {
      writeSmallUnscaled(out, tag, sign * digits * (POWERS_OF_TEN[9 - fractionCount] as number));
    } else {
      write(out, tag, input.textBetween(start, input.at));
    }
    return !isQuoted || (input.bytes[input.at] === QUOTE && input.take(QUOTE));
  };
}

function floatMover(write: ValueWriter): Mover {
  return (input, out, tag) => {
    const { bytes, at: start } = input;
    const sign = input.number();
    if (sign === 0) return false;
    const hasExponent = ((bytes[input.at] as number) | 0x20) === 0x65;
    if (!hasExponent && input.digits <= Number.MAX_SAFE_INTEGER && input.fractionCount < POWERS_OF_TEN.length) {
      // Both are exact, so their quotient is rounded once, as a parser rounds it.
      write(out, tag, (sign * input.digits) / (POWERS_OF_TEN[input.fractionCount] as number));
      return true;
    }
    if (hasExponent) {
      input.at += bytes[input.at + 1] === 0x2b ? 2 : 1;
      if (input.number() === 0 || input.fractionCount > 0) return false;
    }
    const text = input.textBetween(start, input.at);
    const value = Number(text);
    write(out, tag, Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : text);
    return true;
  };
}

function boolMover(write: ValueWriter): Mover {
  return (input, out, tag) => {
    const isTrue = input.takeWord(TRUE);
    write(out, tag, isTrue);
    return isTrue || input.takeWord(FALSE);
  };
}

/** Spares the making of a string for text that is only looked at. */
class ByteCharacters {
  constructor(
    private readonly bytes: Buffer,
    private readonly start: number,
    readonly length: number,
  ) {}

  charCodeAt(index: number): number {
    return this.bytes[this.start + index] as number;
  }
}

const moveTimestamp: Mover = (input, out, tag) => {
  const start = input.string();
  const micros = start < 0 ? undefined : usualMicros(new ByteCharacters(input.bytes, start, input.at - 1 - start));
  if (micros !== undefined) writeInteger(out, tag, micros);
  return micros !== undefined;
};

function textMover(write: ValueWriter, isPlain: (text: string) => boolean): Mover {
  return (input, out, tag) => {
    const text = input.text();
    if (text === undefined || !isPlain(text)) return false;
    write(out, tag, text);
    return true;
  };
}

const isDateTime = (text: string): boolean =>
  leadingDate(text) !== undefined && text[10] === 'T' && timeBetween(text, 11, text.length) !== undefined;

/** Takes only the spelling that bqstream itself writes, which no convention of a file can read in another way. */
export function scalarMover(type: ScalarType, column: Column): Mover {
  const write = scalarWriter(type, column, {});
  switch (type) {
    case 'STRING':
      return stringMover(column, write);
    case 'INT64':
    case 'NUMERIC':
    case 'BIGNUMERIC':
      return exactNumberMover(column, write);
    case 'FLOAT64':
      return floatMover(write);
    case 'BOOL':
      return boolMover(write);
    case 'DATE':
      return textMover(write, (text) => text.length === 10);
    case 'TIME':
      return textMover(write, (text) => timeBetween(text, 0, text.length) !== undefined);
    case 'DATETIME':
      return textMover(write, isDateTime);
    case 'TIMESTAMP':
      return column.timestampPrecision ? () => false : moveTimestamp;
    case 'BYTES':
      return textMover(write, (text) => !looksHex(text) && !hasSpareBits(text));
    case 'GEOGRAPHY':
    case 'INTERVAL':
      return textMover(write, () => true);
    case 'JSON':
      return () => false;
  }
}
