import { isRecord } from '../../core/built-ins.js';
import { BqStreamError } from '../../core/errors.js';

/** Avro's types, told apart as far as BigQuery's types need. */
export type AvroShape = AvroScalar | AvroRecord | AvroList | AvroUnion;

export type AvroScalar =
  | { readonly kind: PlainKind }
  | { readonly kind: 'string'; readonly sqlType: 'STRING' | 'JSON' | 'GEOGRAPHY'; readonly maxLength?: unknown }
  | { readonly kind: 'bytes'; readonly size?: number; readonly maxLength?: unknown }
  | {
      readonly kind: 'decimal';
      readonly size?: number;
      readonly precision: number;
      readonly scale: number;
      readonly sqlType?: unknown;
    }
  | { readonly kind: 'enum'; readonly symbols: readonly string[] };

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double'] as const;

/** The logical types that need no parameter, with the type that each annotates. */
const LOGICAL_TYPES = {
  date: 'int',
  'time-millis': 'int',
  'time-micros': 'long',
  'timestamp-millis': 'long',
  'timestamp-micros': 'long',
  'timestamp-nanos': 'long',
  'timestamp-picos': 'string',
  'local-timestamp-millis': 'long',
  'local-timestamp-micros': 'long',
  datetime: 'string',
  duration: 'fixed',
} as const;

export type PlainKind = (typeof PRIMITIVES)[number] | keyof typeof LOGICAL_TYPES | 'interval';

export interface AvroField {
  /** The column's name, which for a flexible one is not the Avro field's (R13). */
  readonly name: string;
  readonly avroName: string;
  readonly doc: string | undefined;
  readonly shape: AvroShape;
}

export interface AvroRecord {
  readonly kind: 'record';
  readonly fields: readonly AvroField[];
  readonly isRange: boolean;
}

export interface AvroList {
  readonly kind: 'array' | 'map';
  readonly items: AvroShape;
}

export interface AvroUnion {
  readonly kind: 'union';
  /** Each with the name of its Avro type, such as `long` or `shop.Address`. */
  readonly branches: readonly { readonly name: string; readonly shape: AvroShape }[];
}

type Json = Readonly<Record<string, unknown>>;

const DEEPEST_NESTING = 100;
/** Named types can be reused at each level, so a short schema can stand for a huge tree. */
const MOST_TYPES = 100_000;

export function badAvroSchema(path: string, problem: string): BqStreamError {
  return new BqStreamError(
    'BAD_SCHEMA',
    `The Avro schema${path === '' ? '' : `'s field ${JSON.stringify(path)}`} ${problem}.`,
  );
}

function isCount(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 0;
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

export function isKnownLogicalType(logicalType: string, type: unknown): boolean {
  if (logicalType === 'decimal') return type === 'bytes' || type === 'fixed';
  return Object.entries(LOGICAL_TYPES).some(([name, base]) => name === logicalType && base === type);
}

/** As Avro asks, a logical type that is unknown or misplaced is ignored. */
function scalarOf(node: Json, path: string): AvroScalar | undefined {
  const { type, logicalType, sqlType, precision, scale = 0, maxLength } = node;
  const size = type === 'fixed' ? node.size : undefined;
  if (type === 'fixed' && !(isCount(size) && size > 0)) throw badAvroSchema(path, 'is a fixed type without a size');
  const logical = Object.entries(LOGICAL_TYPES).find(([name, base]) => name === logicalType && base === type)?.[0];
  if (logical !== undefined && (logical !== 'duration' || size === 12)) return { kind: logical as PlainKind };
  if (type === 'bytes' || type === 'fixed') {
    const sized = isCount(size) ? { size } : {};
    const isDecimal =
      logicalType === 'decimal' && isCount(precision) && isCount(scale) && scale <= Math.min(precision, 1000);
    return isDecimal
      ? { kind: 'decimal', ...sized, precision, scale, sqlType }
      : { kind: 'bytes', ...sized, maxLength };
  }
  if (type === 'string') {
    if (sqlType === 'DATETIME') return { kind: 'datetime' };
    return { kind: 'string', sqlType: sqlType === 'JSON' || sqlType === 'GEOGRAPHY' ? sqlType : 'STRING', maxLength };
  }
  if (type === 'enum' && Array.isArray(node.symbols)) return { kind: 'enum', symbols: node.symbols.map(String) };
  const primitive = PRIMITIVES.find((name) => name === type);
  return primitive && { kind: primitive };
}

function fullNameOf(node: Json, enclosing: string): string | undefined {
  const name = ['record', 'error', 'enum', 'fixed'].includes(node.type as string) ? textOf(node.name) : undefined;
  const namespace = textOf(node.namespace) ?? enclosing;
  return name === undefined || name.includes('.') || namespace === '' ? name : `${namespace}.${name}`;
}

class ShapeReader {
  private readonly named = new Map<string, { shape: AvroShape; types: number } | 'open'>();
  private types = 0;

  read(schema: unknown, namespace: string, path: string, depth: number): { name: string; shape: AvroShape } {
    if (depth > DEEPEST_NESTING || ++this.types > MOST_TYPES)
      throw badAvroSchema(path, 'is too large or too deeply nested');
    if (Array.isArray(schema)) {
      const branches = schema.map((branch) => this.read(branch, namespace, path, depth + 1));
      if (branches.length === 0 || branches.some(({ shape }) => shape.kind === 'union'))
        throw badAvroSchema(path, 'is not a valid union');
      return { name: 'union', shape: { kind: 'union', branches } };
    }
    const node = typeof schema === 'string' ? { type: schema } : schema;
    if (!isRecord(node) || node.type === undefined) throw badAvroSchema(path, 'has no type');
    if (typeof node.type !== 'string') return this.read(node.type, namespace, path, depth + 1);
    const name = fullNameOf(node, namespace);
    const typesBefore = this.types;
    if (name !== undefined) this.named.set(name, 'open');
    const shape = scalarOf(node, path) ?? this.container(node, name ?? `${namespace}.`, path, depth);
    if (shape === undefined) return this.lookUp(node.type, namespace, path);
    if (name !== undefined) this.named.set(name, { shape, types: this.types - typesBefore });
    return { name: name ?? node.type, shape };
  }

  private container(node: Json, name: string, path: string, depth: number): AvroShape | undefined {
    const namespace = name.slice(0, Math.max(0, name.lastIndexOf('.')));
    if (node.type === 'array' || node.type === 'map') {
      return { kind: node.type, items: this.read(node.items ?? node.values, namespace, path, depth + 1).shape };
    }
    if (node.type !== 'record' && node.type !== 'error') return undefined;
    if (!Array.isArray(node.fields)) throw badAvroSchema(path, 'is a record without fields');
    const fields = node.fields.map((field: unknown): AvroField => {
      if (!isRecord(field) || typeof field.name !== 'string') throw badAvroSchema(path, 'has a field without a name');
      const columnName = textOf(field.displayName) ?? field.name;
      const { shape } = this.read(field.type, namespace, path === '' ? columnName : `${path}.${columnName}`, depth + 1);
      return { name: columnName, avroName: field.name, doc: textOf(field.doc), shape };
    });
    const layout = fields.map((field) => `${field.name}:${field.shape.kind}`).join();
    if (name === 'google.sqlType.INTERVAL' && layout === 'months:int,days:int,microseconds:long')
      return { kind: 'interval' };
    return { kind: 'record', fields, isRange: node.sqlType === 'RANGE' && layout === 'start:union,end:union' };
  }

  private lookUp(reference: string, namespace: string, path: string): { name: string; shape: AvroShape } {
    const name = this.named.has(`${namespace}.${reference}`) ? `${namespace}.${reference}` : reference;
    const known = this.named.get(name);
    if (known === undefined) throw badAvroSchema(path, `has the unknown type ${JSON.stringify(reference)}`);
    if (known === 'open') throw badAvroSchema(path, `contains its own type ${name}, and a table cannot be recursive`);
    this.types += known.types;
    return { name, shape: known.shape };
  }
}

function jsonOf(schema: unknown): unknown {
  if (typeof schema === 'string') {
    try {
      return JSON.parse(schema);
    } catch {
      throw badAvroSchema('', 'is not JSON');
    }
  }
  return schema;
}

/** Reads an Avro record schema, given as JSON text or as its parsed form. Throws `BAD_SCHEMA`. */
export function parseAvroShape(schema: unknown): AvroRecord {
  const { shape } = new ShapeReader().read(jsonOf(schema), '', '', 0);
  if (shape.kind !== 'record') throw badAvroSchema('', 'must be a record, with a field for each column');
  return shape;
}

/** The branches of a union that hold a value. */
export function valueBranches({ branches }: AvroUnion): AvroUnion['branches'] {
  return branches.filter(({ shape }) => shape.kind !== 'null');
}

/** The column that one of several branches gets, named as in BigQuery's own loads. */
export function branchColumnName(branchName: string): string {
  return `${branchName.replaceAll('.', '_')}_value`;
}
