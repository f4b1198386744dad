import { isUtf8 } from 'node:buffer';
import { avroDecoder } from '../../../codec/avro/block-decoder.js';
import { BqStreamError, messageOf } from '../../../core/errors.js';
import type { TableField } from '../../../core/field.js';
import { parseExactJson } from '../../file/json/exact-json.js';
import { jsonRowReader, type MessageReading } from '../../file/json/json-row-reader.js';
import type { TopicPartition } from '../client/membership.js';
import type { KafkaFormat } from '../options.js';
import type { SchemaRegistry, WriterSchema } from './schema-registry.js';

/** Reads keys or values of one format. */
export interface FormatReader {
  /** Fetches what `read` needs for these payloads. It throws only for a fault that is not theirs. */
  prepare?(payloads: readonly (Buffer | null | undefined)[], place: TopicPartition): Promise<void>;
  /** Throws if the payload cannot be read. */
  read(payload: Buffer): unknown;
  /** The type that a payload's schema gives it, if the format has schemas. */
  typeOf?(payload: Buffer | null | undefined): TableField | undefined;
}

export interface Registry {
  readonly schemas: SchemaRegistry;
  /** True if the user vouches that it is the producers' registry. */
  readonly isTrusted: boolean;
}

const AVRO_HEADER_BYTES = 5;

function textOf(payload: Buffer): string {
  if (!isUtf8(payload)) throw new Error('it is not UTF-8 text');
  return payload.toString();
}

function schemaIdOf(payload: Buffer | null | undefined): number | undefined {
  return payload && payload.length >= AVRO_HEADER_BYTES && payload[0] === 0 ? payload.readUInt32BE(1) : undefined;
}

interface DatumReader {
  readonly type: TableField | undefined;
  read(datum: Buffer): unknown;
}

/** The decoder takes one record, so the datum becomes its last field, after a null field that declares each named type. */
function datumReader(schemas: WriterSchema): DatumReader {
  const fields = schemas.map((schema, index) =>
    index === schemas.length - 1
      ? `{"name":"datum","type":${schema}}`
      : `{"name":"type${index}","type":["null",${schema}]}`,
  );
  const decoder = avroDecoder(`{"type":"record","name":"BqstreamMessage","fields":[${fields.join()}]}`);
  const nulls = Buffer.alloc(schemas.length - 1);
  return {
    type: decoder.columns.at(-1),
    read: (datum) => decoder.decode(nulls.length === 0 ? datum : Buffer.concat([nulls, datum]), 1)[0]?.datum,
  };
}

function problemWith(payload: Buffer, read: FormatReader['read']): string | undefined {
  try {
    read(payload);
    return undefined;
  } catch (error) {
    return messageOf(error).replace(/\.$/, '');
  }
}

/** Another registry lacks the ids, or has other schemas under them. Skipping for that would skip the whole topic. */
function mismatch({ topic, partition }: TopicPartition, url: string, problem: string): BqStreamError {
  return new BqStreamError(
    'BAD_OPTIONS',
    `No message of ${topic} partition ${partition} can be read with the schema registry at ${url}: ${problem}. ` +
      "Give the registry that the producers use. If it is this one, set onRegistryMismatch: 'reject' (in SQL, 'avro-confluent.on-registry-mismatch') to make bad rows of such messages.",
  );
}

function avroReader({ schemas, isTrusted }: Registry): FormatReader {
  const readers = new Map<number | undefined, DatumReader>();
  const problems = new Map<number | undefined, string>();
  let hasFitted = isTrusted;
  function read(payload: Buffer): unknown {
    const id = schemaIdOf(payload);
    const reader = readers.get(id);
    if (reader) return reader.read(payload.subarray(AVRO_HEADER_BYTES));
    throw new Error(problems.get(id) ?? 'it does not begin with a zero byte and a schema id');
  }
  return {
    async prepare(payloads, place) {
      for (const id of new Set(payloads.map(schemaIdOf))) {
        if (id === undefined || readers.has(id)) continue;
        try {
          readers.set(id, datumReader(await schemas.schemaOf(id)));
        } catch (error) {
          if (error instanceof BqStreamError && error.code !== 'BAD_SCHEMA') throw error;
          problems.set(id, messageOf(error));
        }
      }
      if (hasFitted) return;
      const framed = payloads.filter((payload): payload is Buffer => schemaIdOf(payload) !== undefined);
      hasFitted = framed.some((payload) => problemWith(payload, read) === undefined);
      if (!hasFitted && framed[0]) throw mismatch(place, schemas.origin, problemWith(framed[0], read) ?? '');
    },
    read,
    typeOf: (payload) => readers.get(schemaIdOf(payload))?.type,
  };
}

function plainReader(format: Exclude<KafkaFormat, 'json'>, registry: () => Registry): FormatReader {
  if (format === 'avro') return avroReader(registry());
  return { read: format === 'text' ? textOf : (payload) => payload };
}

/** The sink's columns, if they are known. They say how JSON is read, as they do for a file. */
type Columns = readonly TableField[] | undefined;

/** Reads a value as a row. */
export function valueReader(
  format: KafkaFormat,
  columns: Columns,
  registry: () => Registry,
  json: MessageReading,
): FormatReader {
  if (format === 'json') {
    const readRow = jsonRowReader(columns, json);
    return { read: (payload) => readRow(textOf(payload)) };
  }
  const reader = plainReader(format, registry);
  return format === 'avro' ? reader : { read: (payload) => ({ value: reader.read(payload) }) };
}

/** Reads a key as the value of one column. */
export function keyReader(
  format: KafkaFormat,
  column: TableField | undefined,
  registry: () => Registry,
  json: MessageReading,
): FormatReader {
  if (format !== 'json') return plainReader(format, registry);
  const readRow = jsonRowReader(column && [{ ...column, name: 'key' }], json);
  return {
    read(payload) {
      const text = textOf(payload);
      // Only a whole JSON value may go between our braces.
      parseExactJson(text);
      return readRow(`{"key":${text}}`).key;
    },
  };
}
