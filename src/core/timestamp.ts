import { inspect } from 'node:util';

/**
 * A `Date` that also keeps and prints microseconds, as BigQuery's TIMESTAMP does.
 *
 * @example
 * ```ts
 * Timestamp.fromMicros(1709600523123456n).toISOString(); // '2024-03-05T01:02:03.123456Z'
 * ```
 */
export class Timestamp extends Date {
  /** Microseconds past `getTime()`, from 0 to 999. */
  readonly microsOfMilli: number;

  constructor(epochMillis: number, microsOfMilli = 0) {
    super(epochMillis);
    if (!(Number.isInteger(microsOfMilli) && microsOfMilli >= 0 && microsOfMilli < 1000)) {
      throw new RangeError('microsOfMilli must be a whole number from 0 to 999.');
    }
    this.microsOfMilli = microsOfMilli;
  }

  /** The instant that lies this many microseconds after 1970. */
  static fromMicros(micros: bigint): Timestamp {
    const remainder = ((micros % 1000n) + 1000n) % 1000n;
    return new Timestamp(Number((micros - remainder) / 1000n), Number(remainder));
  }

  /** Microseconds since 1970. */
  get micros(): bigint {
    return BigInt(this.getTime()) * 1000n + BigInt(this.microsOfMilli);
  }

  /** UTC, with six fraction digits. `toJSON` gives the same. */
  override toISOString(): string {
    return `${super.toISOString().slice(0, -1)}${String(this.microsOfMilli).padStart(3, '0')}Z`;
  }

  override toString(): string {
    return Number.isNaN(this.getTime()) ? 'Invalid Date' : this.toISOString();
  }

  /**
   * Jest and Vitest compare dates by the millisecond, and iterables by their items. A `valueOf` with a
   * fraction would serve them too, but would change what `+timestamp` gives to every program.
   * @internal
   */
  *[Symbol.iterator](): Generator<number> {
    yield this.getTime();
    yield this.microsOfMilli;
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }
}
