const UNITS: readonly (readonly [ms: number, names: RegExp])[] = [
  [1, /^(ms|millis?|milliseconds?)$/],
  [1000, /^(s|secs?|seconds?)$/],
  [60_000, /^(m|mins?|minutes?)$/],
  [3_600_000, /^(h|hours?)$/],
  [86_400_000, /^(d|days?)$/],
];

/** Whole milliseconds for text such as `500ms`, `1.5h` or `10 seconds`. A number without a unit is no duration, except 0. */
export function parseDuration(text: string): number | undefined {
  if (text === '0') return 0;
  const [, amount, name = ''] = /^(\d{1,15}(?:\.\d{1,9})?) ?([a-z]+)$/.exec(text.trim()) ?? [];
  const unit = UNITS.find(([, names]) => names.test(name));
  return unit && Math.round(Number(amount) * unit[0]);
}
