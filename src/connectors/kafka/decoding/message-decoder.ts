import { isUtf8 } from 'node:buffer';
import { BqStreamError, messageOf } from '../../../core/errors.js';
import type { Row, TableField } from '../../../core/field.js';
import { warnOnce } from '../../../core/logger.js';
import { describeRejection, type Origin, type Origins } from '../../../core/rejection.js';
import type { ReaderContext } from '../../../core/source.js';
import { ValueError } from '../../../schema/values/value-error.js';
import type { MessageReading } from '../../file/json/json-row-reader.js';
import type { ClientMessage, TopicPartition } from '../client/membership.js';
import type { KafkaMessage, KafkaMetadataColumns, ReadingOptions } from '../options.js';
import { type FormatReader, keyReader, type Registry, valueReader } from './formats.js';
import { SchemaRegistry } from './schema-registry.js';

type Part = (message: ClientMessage, place: TopicPartition) => unknown;

function headersOf({ headers }: ClientMessage): KafkaMessage['headers'] {
  return Object.entries(headers ?? {}).flatMap(([key, values]) =>
    [values].flat().map((value) => ({ key, value: value == null ? null : Buffer.from(value) })),
  );
}

function timestampOf({ timestamp }: ClientMessage): Date | null {
  return timestamp === '' || timestamp === '-1' ? null : new Date(Number(timestamp));
}

function publicForm(message: ClientMessage, { topic, partition }: TopicPartition): KafkaMessage {
  const { offset, key = null, value = null } = message;
  return {
    topic,
    partition,
    offset: BigInt(offset),
    timestamp: timestampOf(message),
    key,
    value,
    headers: headersOf(message),
  };
}

function isRow(value: unknown): value is Row {
  return typeof value === 'object' && value !== null && Object.prototype.toString.call(value) === '[object Object]';
}

function describe(cause: unknown): string {
  return cause instanceof ValueError ? describeRejection(cause.rejection, undefined) : messageOf(cause);
}

function named<R>(part: string, format: string, read: () => R): R {
  try {
    return read();
  } catch (cause) {
    throw new Error(`the ${part} cannot be read as ${format}: ${describe(cause)}`, { cause });
  }
}

/** Turns messages into rows, and rejects those that it cannot. */
export class MessageDecoder {
  private readonly values: FormatReader | undefined;
  private readonly keys: FormatReader | undefined;
  private readonly columns: (readonly [name: string, part: Part])[];
  /** The parts that have a column, by its name in lower case. */
  private readonly foldedColumns: Map<string, keyof KafkaMetadataColumns>;
  private hasSkipped = false;

  constructor(
    private readonly options: ReadingOptions,
    private readonly context: ReaderContext,
    sinkColumns: readonly TableField[] | undefined,
  ) {
    const {
      format = 'json',
      keyFormat = 'text',
      decode,
      metadataColumns = {},
      schemaRegistry,
      outageTimeoutMs,
    } = options;
    const registry = (): Registry => ({
      schemas: new SchemaRegistry(schemaRegistry!, outageTimeoutMs, context),
      isTrusted: options.onRegistryMismatch === 'reject',
    });
    const wanted = Object.entries(metadataColumns).filter(([, name]) => name !== undefined) as [
      keyof KafkaMetadataColumns,
      string,
    ][];
    this.foldedColumns = new Map(wanted.map(([part, name]) => [name.toLowerCase(), part]));
    const valueColumns = sinkColumns?.filter(({ name }) => !this.foldedColumns.has(name.toLowerCase()));
    const keyColumn = sinkColumns?.find(({ name }) => name.toLowerCase() === metadataColumns.key?.toLowerCase());
    const json: MessageReading = {
      settings: { jsonStrings: options.jsonStrings },
      warn: (message, topic = message) => warnOnce(context.logger, `message ${topic}`, message),
    };
    this.values = decode ? undefined : valueReader(format, valueColumns, registry, json);
    this.keys = metadataColumns.key === undefined ? undefined : keyReader(keyFormat, keyColumn, registry, json);
    const parts: Record<keyof KafkaMetadataColumns, Part> = {
      key: ({ key }) => (key == null ? null : named('key', keyFormat, () => this.keys?.read(key))),
      headers: headersOf,
      topic: (_, { topic }) => topic,
      partition: (_, { partition }) => BigInt(partition),
      offset: ({ offset }) => BigInt(offset),
      timestamp: timestampOf,
      tombstone: ({ value }) => value == null,
    };
    this.columns = wanted.map(([part, name]) => [name, parts[part]]);
  }

  async decode(
    place: TopicPartition,
    messages: readonly ClientMessage[],
  ): Promise<{ rows: unknown[]; origins: Origins }> {
    await this.values?.prepare?.(
      messages.map(({ value }) => value),
      place,
    );
    await this.keys?.prepare?.(
      messages.map(({ key }) => key),
      place,
    );
    const { decode, onTombstone } = this.options;
    const { topic, partition } = place;
    const originAt = (offset: string): Origin => ({ source: topic, partition: String(partition), offset });
    const rows: unknown[] = [];
    const offsets: string[] = [];
    // Not the messages themselves, which would stay in memory until their rows are acknowledged.
    const valueTypes: (TableField | undefined)[] = [];
    const keyTypes: (TableField | undefined)[] = [];
    for (const message of messages) {
      const { value, offset } = message;
      if (value == null && onTombstone === 'skip') {
        this.countTombstone();
        continue;
      }
      try {
        if (value == null && onTombstone === 'reject') throw new Error('the message is a tombstone');
        const row = decode ? await decode(publicForm(message, place)) : this.rowOf(value);
        if (row == null) throw new Error('decode returned no row');
        rows.push(this.columns.length === 0 ? row : this.withMetadata(row, message, place));
        offsets.push(offset);
        if (this.values?.typeOf) valueTypes.push(this.values.typeOf(value));
        if (this.keys?.typeOf) keyTypes.push(this.keys.typeOf(message.key));
      } catch (error) {
        // A decoder's way to say that the fault is not the message's.
        if (error instanceof BqStreamError && error.retryable) throw error;
        this.context.reject(
          value && isUtf8(value) ? value.toString() : (value ?? null),
          messageOf(error),
          originAt(offset),
        );
      }
    }
    const origins: Origins = (index) =>
      this.withFields(originAt(offsets[index] ?? ''), valueTypes[index], keyTypes[index]);
    return { rows, origins };
  }

  /** The fields are not enumerable, since an origin is also shown to the user. */
  private withFields(origin: Origin, value: TableField | undefined, key: TableField | undefined): Origin {
    const keyField = key ? [{ ...key, name: this.options.metadataColumns?.key ?? '' }] : [];
    return Object.defineProperty(origin, 'fields', { value: [...(value?.fields ?? []), ...keyField] });
  }

  private rowOf(payload: Buffer | null | undefined): Row {
    if (payload == null) return {};
    const { format = 'json' } = this.options;
    const value = named('value', format, () => this.values?.read(payload));
    if (isRow(value)) return value;
    throw new Error('the value is not a record');
  }

  private withMetadata(decoded: unknown, message: ClientMessage, place: TopicPartition): Row {
    if (!isRow(decoded)) throw new Error('decode must return an object for metadataColumns to be added');
    // A user's decoder may return an object that it keeps.
    const row = this.options.decode ? { ...decoded } : decoded;
    let kept: Row | undefined;
    for (const key of Object.keys(row)) {
      const part = this.foldedColumns.get(key.toLowerCase());
      if (part === undefined) continue;
      const winner = this.options.onClash?.[part];
      if (!winner) throw new Error(`the value has a field ${JSON.stringify(key)}, which is also in metadataColumns`);
      if (winner === 'field') (kept ??= {})[this.options.metadataColumns?.[part] ?? key] = row[key];
      Reflect.deleteProperty(row, key);
    }
    for (const [name, part] of this.columns)
      row[name] = kept && Object.hasOwn(kept, name) ? kept[name] : part(message, place);
    return row;
  }

  private countTombstone(): void {
    this.context.metrics.count('kafkaTombstonesSkipped', 1);
    if (!this.hasSkipped) this.context.logger.info("Skipping tombstones. onTombstone: 'keep' makes rows of them.");
    this.hasSkipped = true;
  }
}
