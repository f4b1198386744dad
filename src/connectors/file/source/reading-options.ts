import { delimiterOf } from '../format.js';
import { type FileSourceSettings, nullMarkersOf } from './options.js';

/** The options that decide what rows a file gives, by their flags, if they are set. It is kept in checkpoints. */
export type ReadingOptions = Readonly<Record<string, string>>;

/** Without these a job stops at the first value in doubt, so adding one changes no row that was read. */
const SETTLING = ['--decimal-separator', '--date-order', '--first-year'];

export function readingOptionsOf(settings: FileSourceSettings): ReadingOptions {
  const markers = [...new Set(nullMarkersOf(settings))].sort();
  const values = {
    '--encoding': settings.encoding?.toLowerCase(),
    '--delimiter': delimiterOf(settings.delimiter),
    '--quote': settings.quote === '"' ? undefined : settings.quote,
    '--no-header': !settings.header || undefined,
    '--skip-lines': settings.skipLines,
    '--null-marker': markers.length > 0 ? markers : undefined,
    '--keep-blank-rows': settings.keepBlankRows || undefined,
    '--unescape-formulas': settings.unescapeFormulas || undefined,
    '--decimal-separator': settings.decimalSeparator,
    '--date-order': settings.dateOrder,
    '--first-year': settings.firstYear,
    '--json-strings': settings.jsonStrings === 'value' ? undefined : settings.jsonStrings,
    '--bytes-encoding': settings.bytesEncoding,
    '--hive-partitioning': settings.hivePartitioning,
  };
  return Object.fromEntries(
    Object.entries(values).flatMap(([flag, value]) => (value === undefined ? [] : [[flag, JSON.stringify(value)]])),
  );
}

/** A warning if the rows that are written were read in another way than is asked for. */
export function changeOfReading(before: ReadingOptions, now: ReadingOptions): string | undefined {
  const flags = Object.keys({ ...before, ...now }).filter(
    (flag) => before[flag] !== now[flag] && !(before[flag] === undefined && SETTLING.includes(flag)),
  );
  if (flags.length === 0) return undefined;
  return `This job began with another setting of ${flags.join(' and ')}, and the rows that it has written stay as they were read then. To read them all in the new way, remove them and add --fresh (\`fresh: true\`).`;
}
