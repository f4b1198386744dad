import { isDate } from '../../core/built-ins.js';
import type { Row, TableField } from '../../core/field.js';
import { formatInterval } from '../../schema/values/interval.js';
import { jsonTextOf } from '../../schema/values/json-text.js';
import { toInt64 } from '../../schema/values/scalars.js';
import { toInstant } from '../../schema/values/times.js';
import { formatPicoseconds } from '../../schema/values/timestamp-text.js';
import { ValueError } from '../../schema/values/value-error.js';

/** The column for one protobuf type, and how its values get there. */
export interface Mapping {
  readonly column: Omit<TableField, 'name' | 'mode'>;
  readonly convert: (value: unknown) => unknown;
}

/** A Long prints all its digits. Any other value is left for the column to judge. */
function fromLong(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !('low' in value && 'high' in value)) return value;
  const { low, high, unsigned } = value as { low: number; high: number; unsigned?: boolean };
  return (BigInt(unsigned ? high >>> 0 : high | 0) << 32n) | BigInt(low >>> 0);
}

function mapping(type: string, convert: Mapping['convert'] = (value) => value): Mapping {
  return { column: { type }, convert };
}

const SIGNED = mapping('INT64', fromLong);
const UNSIGNED: Mapping = { column: { type: 'NUMERIC', precision: 20, scale: 0 }, convert: fromLong };
const FLOAT = mapping('FLOAT64');
// protobufjs's default for bytes is an empty array.
const BYTES = mapping('BYTES', (value) => (Array.isArray(value) ? Buffer.from(value) : value));

export const SCALAR_MAPPINGS = new Map<string, Mapping>([
  ...['int32', 'sint32', 'sfixed32', 'uint32', 'fixed32', 'int64', 'sint64', 'sfixed64'].map(
    (name) => [name, SIGNED] as const,
  ),
  ['uint64', UNSIGNED],
  ['fixed64', UNSIGNED],
  ['float', FLOAT],
  ['double', FLOAT],
  ['bool', mapping('BOOL')],
  ['string', mapping('STRING')],
  ['bytes', BYTES],
]);

function nanosOf(value: unknown): bigint {
  const { seconds, nanos } = value as Row;
  return toInt64(fromLong(seconds ?? 0)) * 1_000_000_000n + toInt64(nanos ?? 0);
}

function durationText(value: unknown): string {
  const nanos = nanosOf(value);
  if (nanos % 1000n !== 0n) throw new ValueError('the Duration has a fraction of a microsecond; round it first');
  return formatInterval({ months: 0, days: 0, micros: nanos / 1000n });
}

function dateText(value: unknown): string {
  const { year = 0, month = 0, day = 0 } = value as Record<string, number>;
  return `${String(year).padStart(4, '0')}-${month}-${day}`;
}

function structJson(struct: unknown): unknown {
  return new Map(
    Object.entries((struct as { fields?: Row }).fields ?? {}).map(([key, value]) => [key, valueJson(value)]),
  );
}

function listJson(list: unknown): unknown {
  return ((list as { values?: unknown[] }).values ?? []).map(valueJson);
}

/** A `google.protobuf.Value` has one own key, whose spelling depends on how the .proto file was parsed. */
function valueJson(value: unknown): unknown {
  const [kind = 'null', content] =
    Object.entries(value as Row).find(([key, held]) => key !== 'kind' && held != null) ?? [];
  if (kind.startsWith('struct')) return structJson(content);
  if (kind.startsWith('list')) return listJson(content);
  return kind.startsWith('null') ? null : content;
}

function wrapper(name: string, scalar: string, empty: unknown): [string, Mapping] {
  const { column, convert } = SCALAR_MAPPINGS.get(scalar) as Mapping;
  return [`.google.protobuf.${name}Value`, { column, convert: (value) => convert((value as Row).value ?? empty) }];
}

/** The well-known messages that stand for one value, by their full names. */
export const MESSAGE_MAPPINGS = new Map<string, Mapping>([
  // As text with every digit: the column decides whether it can keep them.
  [
    '.google.protobuf.Timestamp',
    mapping('TIMESTAMP', (value) => (isDate(value) ? value : formatPicoseconds(toInstant(nanosOf(value), 'nanos')))),
  ],
  ['.google.protobuf.Duration', mapping('INTERVAL', durationText)],
  ['.google.protobuf.Empty', mapping('BOOL', () => true)],
  ['.google.protobuf.Struct', mapping('JSON', (value) => jsonTextOf(structJson(value)))],
  ['.google.protobuf.ListValue', mapping('JSON', (value) => jsonTextOf(listJson(value)))],
  ['.google.protobuf.Value', mapping('JSON', (value) => jsonTextOf(valueJson(value)))],
  ['.google.type.Date', mapping('DATE', dateText)],
  wrapper('Double', 'double', 0),
  wrapper('Float', 'float', 0),
  wrapper('Int64', 'int64', 0),
  wrapper('UInt64', 'uint64', 0),
  wrapper('Int32', 'int32', 0),
  wrapper('UInt32', 'uint32', 0),
  wrapper('Bool', 'bool', false),
  wrapper('String', 'string', ''),
  wrapper('Bytes', 'bytes', []),
]);
