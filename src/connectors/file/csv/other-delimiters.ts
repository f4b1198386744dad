/** Signs that exports put between fields, where a comma would clash with the data. */
const SIGNS = /[~^|:;,#@*!$%&\t\p{Cc}]+/gu;

/**
 * The run of signs that splits every line into the same number of fields, if that is not the delimiter in use:
 * `~|~` where `|` is, or `::` in a file that nothing splits.
 */
export function likelierDelimiter(lines: readonly string[], inUse: string): string | undefined {
  const [first = ''] = lines;
  const isSplit = first.includes(inUse);
  const runs = (first.match(SIGNS) ?? []).filter((run) => !isSplit || run.includes(inUse));
  const [run] = runs;
  if (run === undefined || lines.length < 2) return undefined;
  const candidate = runs.reduce((shortest, other) => (other.length < shortest.length ? other : shortest));
  // `5%,6%` and `a,#b` are ordinary CSV, `a||b` has an empty field, and `12:30` and `ann@example.com` are one.
  const isSymmetric = candidate === [...candidate].reverse().join('');
  const isUnusual = isSplit
    ? candidate.replaceAll(inUse, '') !== '' && (isSymmetric || /^[~^|]+$/.test(candidate))
    : candidate.length > 1 || /[~^\p{Cc}]/u.test(candidate);
  if (!isUnusual) return undefined;
  const width = first.split(candidate).length;
  const fitting = lines.filter((line) => line.split(candidate).length === width);
  return fitting.length >= 0.9 * lines.length ? candidate : undefined;
}

/** The delimiter as it can be typed after `--delimiter`. */
export function spellDelimiter(delimiter: string): string {
  const escaped = (sign: string): string => `\\x${sign.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `'${delimiter.replace(/\p{Cc}/gu, escaped)}'`;
}
