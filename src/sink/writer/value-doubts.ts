import { isDate } from '../../core/built-ins.js';
import type { Row } from '../../core/field.js';
import { type Logger, warnOnce } from '../../core/logger.js';
import { Timestamp } from '../../core/timestamp.js';
import type { Column } from '../../schema/table-schema.js';
import { MILLIS_PER_DAY } from '../../schema/values/civil-time.js';
import { hasSpareBits, looksHex } from '../../schema/values/hex-text.js';
import { toItems } from '../../schema/values/lists.js';
import type { WriteValueOptions } from '../../schema/values/options.js';
import { RecordKeys } from '../../schema/values/record-keys.js';
import { quoteValue } from '../../schema/values/value-error.js';

type Look = (value: unknown) => void;

/** Says why a value that its column takes may not mean what it is taken for. */
type Doubt = (value: unknown) => string | undefined;

const doubtBytes: Doubt = (value) => {
  if (typeof value !== 'string') return undefined;
  const isHex = looksHex(value);
  if (!isHex && !(hasSpareBits(value) && /^[\w+/-]+=*$/.test(value))) return undefined;
  return `${quoteValue(value)} looks ${isHex ? 'hexadecimal' : 'like plain text'}, but text for BYTES is decoded as base64. Give a Buffer, or read a file with --bytes-encoding ${isHex ? 'hex' : 'utf8'} (\`bytesEncoding\`).`;
};

/** Database drivers give a day or a wall-clock time as a `Date` on the process's own clock. */
function doubtDate({ type }: Column): Doubt {
  return (value) => {
    if (!isDate(value) || value instanceof Timestamp || !value.getTimezoneOffset()) return undefined;
    // Midnight in UTC is what `new Date('2024-03-05')` gives.
    const isSameDay = value.getTime() % MILLIS_PER_DAY === 0 || value.getDate() === value.getUTCDate();
    if (type === 'DATE' && isSameDay) return undefined;
    const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone;
    return `the Date ${value.toISOString()} is read in UTC, which gives another ${type} than this process's clock shows. If it was made in local time, set datetimeZoneId: '${zone}'; if UTC is meant, set it to 'UTC'.`;
  };
}

function isClockOnUtc(): boolean {
  return ['1970-01-01', '2024-01-01', '2024-07-01'].every((day) => new Date(day).getTimezoneOffset() === 0);
}

/** Warns once for each column of a value that is written, but perhaps not as it was meant. */
export class ValueDoubts {
  private columns: readonly Column[] | undefined;
  private look: Look | undefined;
  private readonly doubtsDates: boolean;

  constructor(
    options: WriteValueOptions,
    private readonly logger: Logger,
  ) {
    this.doubtsDates = options.datetimeZoneId === undefined && !isClockOnUtc();
  }

  /** Costs nothing for a table without a column in doubt, as most are. */
  check(rows: readonly unknown[], columns: readonly Column[]): void {
    if (columns !== this.columns) [this.columns, this.look] = [columns, this.recordLook(columns, '')];
    const { look } = this;
    if (look === undefined) return;
    for (const row of rows) {
      try {
        look(row);
      } catch {
        // The encoder meets the same fault, and reports it.
      }
    }
  }

  private recordLook(columns: readonly Column[], parent: string): Look | undefined {
    const watched = columns.flatMap((column) => {
      const look = this.itemLook(column, parent + column.name);
      return look ? [{ column, look }] : [];
    });
    if (watched.length === 0) return undefined;
    const keys = new RecordKeys(
      columns.map(({ name }) => name),
      true,
    );
    return (record) => {
      let aligned: Row | undefined;
      for (const { column, look } of watched) {
        let value = (record as Row)[column.name];
        if (value === undefined) value = (aligned ??= keys.align(record))[column.name];
        if (value == null) continue;
        if (column.mode === 'REPEATED') Array.from(toItems(value, column), look);
        else look(value);
      }
    };
  }

  private itemLook(column: Column, path: string): Look | undefined {
    const { type, fields } = column;
    if (type === 'RECORD' || type === 'RANGE') return this.recordLook(fields, `${path}.`);
    const isCivil = this.doubtsDates && (type === 'DATE' || type === 'TIME' || type === 'DATETIME');
    const doubt = type === 'BYTES' ? doubtBytes : isCivil ? doubtDate(column) : undefined;
    if (doubt === undefined) return undefined;
    let isSaid = false;
    return (value) => {
      const reason = isSaid ? undefined : doubt(value);
      if (reason === undefined) return;
      isSaid = true;
      warnOnce(this.logger, `doubtful value ${path} ${type}`, `Column ${JSON.stringify(path)}: ${reason}`);
    };
  }
}
