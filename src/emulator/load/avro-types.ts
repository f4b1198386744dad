import { isRecord } from '../../core/built-ins.js';
import { invalid, unsupported } from '../api-error.js';
import { readBigInt, type Tap } from '../avro/tap.js';
import type { Cell } from '../values/cell.js';
import { fromBigEndian } from '../values/decimal.js';
import type { FileField } from './file-fields.js';

type Read = (tap: Tap) => Cell;

/** What an Avro type becomes, and how to read it. */
export interface Loaded extends Omit<FileField, 'name'> {
  readonly read: Read;
}

interface AvroType {
  readonly type: unknown;
  readonly name?: string;
  readonly logicalType?: string;
  readonly sqlType?: string;
  readonly precision?: number;
  readonly scale?: number;
  readonly size?: number;
  readonly symbols?: readonly string[];
  readonly items?: unknown;
  readonly values?: unknown;
  readonly fields?: readonly { readonly name: string; readonly type: unknown; readonly sqlType?: string }[];
}

const DEEPEST = 15;
const required = (type: Loaded['type'], read: Read): Loaded => ({ type, mode: 'REQUIRED', read });
const millis: Read = (tap) => readBigInt(tap) * 1000n;

/** J12. `datetime`, which the Read API writes, is not among them. */
const LOGICAL_TYPES = new Map([
  ['int/date', required('DATE', (tap) => tap.readLong())],
  ['int/time-millis', required('TIME', millis)],
  ['long/time-micros', required('TIME', readBigInt)],
  ['long/timestamp-millis', required('TIMESTAMP', millis)],
  ['long/timestamp-micros', required('TIMESTAMP', readBigInt)],
  ['long/local-timestamp-millis', required('DATETIME', millis)],
  ['long/local-timestamp-micros', required('DATETIME', readBigInt)],
]);

const PRIMITIVES = new Map<unknown, Loaded>([
  ['boolean', required('BOOL', (tap) => tap.readBoolean())],
  ['int', required('INT64', readBigInt)],
  ['long', required('INT64', readBigInt)],
  ['float', required('FLOAT64', (tap) => tap.readFloat())],
  ['double', required('FLOAT64', (tap) => tap.readDouble())],
  ['bytes', required('BYTES', (tap) => tap.readBytes())],
  ['string', { ...required('STRING', (tap) => tap.readString()), alsoAs: 'GEOGRAPHY' }],
]);

export function readBlocks<T>(tap: Tap, read: (tap: Tap) => T): T[] {
  const items: T[] = [];
  for (let count = tap.readLong(); count !== 0; count = tap.readLong()) {
    if (count < 0) tap.skipLong();
    if (Math.abs(count) > tap.buf.length - tap.pos) throw new RangeError('A list is longer than its block.');
    for (let left = Math.abs(count); left > 0; left--) items.push(read(tap));
  }
  return items;
}

function recordOf(members: readonly (Loaded & { name: string })[]): Loaded {
  return { type: 'RECORD', mode: 'REQUIRED', fields: members, read: (tap) => members.map(({ read }) => read(tap)) };
}

function listOf(item: Loaded): Loaded {
  if (item.mode === 'REPEATED') throw invalid('The Apache Avro library failed: arrays of arrays are not supported.');
  return { ...item, mode: 'REPEATED', read: (tap) => readBlocks(tap, item.read) };
}

/** Maps an Avro schema as a load job does. */
export function loadedType(root: unknown, useLogicalTypes: boolean): Loaded {
  const named = new Map<string, Loaded>();
  const shortName = (name: unknown): string => String(name).split('.').at(-1) ?? '';

  function union(branches: readonly unknown[], depth: number): Loaded {
    const position = branches.findIndex((branch) => branch !== 'null');
    if (branches.filter((branch) => branch !== 'null').length !== 1)
      throw unsupported('loading Avro unions of several types');
    const value = visit(branches[position], depth);
    const mode = value.mode === 'REQUIRED' && branches.length > 1 ? 'NULLABLE' : value.mode;
    return { ...value, mode, read: (tap) => (tap.readLong() === position ? value.read(tap) : null) };
  }

  function complex(schema: AvroType, depth: number): Loaded {
    switch (schema.type) {
      case 'record':
        if (depth > DEEPEST) throw invalid(`The Avro schema nests records more than ${DEEPEST} deep.`);
        return recordOf((schema.fields ?? []).map(({ name, type }) => ({ ...visit(type, depth + 1), name })));
      case 'array':
        return listOf(visit(schema.items, depth));
      case 'map':
        return listOf(
          recordOf([
            { ...visit('string', depth), name: 'key' },
            { ...visit(schema.values, depth + 1), name: 'value' },
          ]),
        );
      case 'enum':
        return required('STRING', (tap) => schema.symbols?.[tap.readLong()] ?? null);
      case 'fixed':
        return required('BYTES', (tap) => tap.readFixed(schema.size ?? 0));
      default:
        return visit(schema.type, depth);
    }
  }

  function annotated(schema: AvroType, base: Loaded): Loaded {
    if (schema.logicalType === 'decimal' && base.type === 'BYTES') {
      return {
        ...required('DECIMAL', (tap) => fromBigEndian(base.read(tap) as Buffer)),
        precision: schema.precision,
        scale: schema.scale,
      };
    }
    if (base.type === 'STRING' && (schema.sqlType === 'JSON' || schema.sqlType === 'GEOGRAPHY'))
      return { ...base, type: schema.sqlType, alsoAs: 'STRING' };
    return (useLogicalTypes ? LOGICAL_TYPES.get(`${String(schema.type)}/${schema.logicalType}`) : undefined) ?? base;
  }

  function visit(schema: unknown, depth: number): Loaded {
    if (Array.isArray(schema)) return union(schema, depth);
    if (!isRecord(schema)) {
      const known = PRIMITIVES.get(schema) ?? named.get(shortName(schema));
      if (known === undefined)
        throw invalid(`The Avro type ${String(schema)} is unknown, null or recursive, and cannot be loaded.`);
      return known;
    }
    const type = schema as unknown as AvroType;
    const loaded = annotated(type, complex(type, depth));
    if (type.name !== undefined) named.set(shortName(type.name), loaded);
    return loaded;
  }

  return visit(root, 0);
}
