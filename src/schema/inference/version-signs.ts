const VERSION_NAME = /(?<!con)version|release|(?:^|[_ .])(?:ver|rev|v)$/i;
const AMOUNT_NAME = /price|cost|amount|total|fee|rate|tax|balance|paid|weight/i;
/** Cents reach 99, and few products have so many minor versions, or major ones. */
const HIGHEST_PART = 30;

/** What tells versions such as `1.9` and `1.10` from the numbers of a column. */
export class VersionSigns<Sample> {
  /** False once a number was no version by its form. */
  arePossible = true;
  /** The first number that a numeric type would shorten. */
  private endsInZero: Sample | undefined;
  private countsUp = true;
  /** A bit for each whole part that was seen with one place, and with two that end in a zero. */
  private withOnePlace = 0;
  private withZero = 0;

  add(text: string, sample: () => Sample): void {
    const [, major, minor = ''] = /^(\d{1,4})(?:\.(\d{1,3}))?$/.exec(text) ?? [];
    this.arePossible &&= major !== undefined;
    this.countsUp &&= Number(major) <= HIGHEST_PART && Number(minor) <= HIGHEST_PART && !/^0\d/.test(minor);
    if (minor.length === 1) this.withOnePlace |= 1 << Number(major);
    if (!/[1-9]0+$/.test(minor)) return;
    this.withZero |= 1 << Number(major);
    this.endsInZero ??= sample();
  }

  /** The number that loses its zero, if the column's name says versions, or its values count on from `1.9` to `1.10`. */
  suspectIn(column: string): Sample | undefined {
    const lookSo = this.countsUp && (this.withOnePlace & this.withZero) !== 0 && !AMOUNT_NAME.test(column);
    return this.arePossible && (lookSo || VERSION_NAME.test(column)) ? this.endsInZero : undefined;
  }
}
