import type { RawColumn } from '../row-file/stored-file.js';

// Arrow's writers keep their own schema in the footer, as a flatbuffer. Only a few of its slots matter here, and
// apache-arrow is slow to load and trusts the lengths in a damaged message.

const SLOTS = { header: 2, fields: 1, name: 0, typeKind: 2, type: 3, children: 5, metadata: 6, key: 0, value: 1 };
const [INT, DURATION] = [2, 18];
const UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'];
/** Extension types whose stored form says all, or that Parquet's own schema names. */
const PLAIN_EXTENSIONS = /^(?:arrow\.(?:uuid|json|parquet\.variant)|pandas\.interval|geoarrow\..*)$/;
const MOST_TABLES = 100_000;

/** Every read is checked by `Buffer`, which throws a `RangeError` outside its bytes. */
class Flatbuffer {
  private tablesLeft = MOST_TABLES;

  constructor(readonly bytes: Buffer) {}

  /** Where a table's slot is, unless it has its default. */
  slot(table: number, index: number): number | undefined {
    const layout = table - this.bytes.readInt32LE(table);
    const offset =
      4 + 2 * index < this.bytes.readUInt16LE(layout) ? this.bytes.readUInt16LE(layout + 4 + 2 * index) : 0;
    return offset === 0 ? undefined : table + offset;
  }

  follow(at: number): number {
    return at + this.bytes.readUInt32LE(at);
  }

  child(table: number, index: number): number | undefined {
    const at = this.slot(table, index);
    return at === undefined ? undefined : this.follow(at);
  }

  text(table: number, index: number): string {
    const at = this.child(table, index);
    return at === undefined
      ? ''
      : this.bytes.toString('utf8', at + 4, at + 4 + Math.min(this.bytes.readUInt32LE(at), 300));
  }

  tables(table: number, index: number): number[] {
    const at = this.child(table, index);
    if (at === undefined) return [];
    const length = this.bytes.readUInt32LE(at);
    if ((this.tablesLeft -= length) < 0) throw new RangeError('the Arrow schema is too large');
    return Array.from({ length }, (_, item) => this.follow(at + 4 + 4 * item));
  }
}

function meaningOf(buffer: Flatbuffer, field: number): string | undefined {
  const entry = buffer
    .tables(field, SLOTS.metadata)
    .find((pair) => buffer.text(pair, SLOTS.key) === 'ARROW:extension:name');
  const extension = entry === undefined ? undefined : buffer.text(entry, SLOTS.value);
  if (extension !== undefined) return PLAIN_EXTENSIONS.test(extension) ? undefined : `of the type ${extension}`;
  const [kindAt, type] = [buffer.slot(field, SLOTS.typeKind), buffer.child(field, SLOTS.type)];
  if (kindAt === undefined || type === undefined) return undefined;
  const kind = buffer.bytes.readUInt8(kindAt);
  const first = buffer.slot(type, 0);
  if (kind === DURATION) return `a duration in ${UNITS[first === undefined ? 1 : buffer.bytes.readInt16LE(first)]}`;
  const bits = kind === INT && first !== undefined ? buffer.bytes.readInt32LE(first) : 0;
  return bits > 64 ? `an integer of ${bits} bits` : undefined;
}

function rawColumnsIn(buffer: Flatbuffer, fields: readonly number[], parent: string): RawColumn[] {
  return fields.flatMap((field) => {
    const path = parent + buffer.text(field, SLOTS.name);
    const meaning = meaningOf(buffer, field);
    if (meaning !== undefined) return [{ path, meaning }];
    return rawColumnsIn(buffer, buffer.tables(field, SLOTS.children), `${path}.`);
  });
}

/** The columns of an Arrow schema, given in base64, whose types Parquet lacks. Throws a `RangeError` if it is damaged. */
export function arrowRawColumns(base64: string): RawColumn[] {
  const message = Buffer.from(base64, 'base64');
  const buffer = new Flatbuffer(message.subarray(message.readInt32LE(0) === -1 ? 8 : 4));
  const schema = buffer.child(buffer.follow(0), SLOTS.header);
  return schema === undefined ? [] : rawColumnsIn(buffer, buffer.tables(schema, SLOTS.fields), '');
}
