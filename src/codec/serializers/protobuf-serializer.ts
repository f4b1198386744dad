import type { Enum, Field, MapField, Type } from 'protobufjs';
import { isMap } from '../../core/built-ins.js';
import { BqStreamError } from '../../core/errors.js';
import type { Row, TableField } from '../../core/field.js';
import { parseSchema, toTableFields } from '../../schema/table-schema.js';
import { setValue } from '../../schema/values/record-keys.js';
import { locate, notA } from '../../schema/values/value-error.js';
import { type Mapping, MESSAGE_MAPPINGS, SCALAR_MAPPINGS } from './protobuf-types.js';
import type { Serializer } from './serializer.js';

/** A protobufjs `Type`, of version 7 or 8. */
export interface ProtobufType {
  readonly fullName: string;
  readonly fieldsArray: readonly unknown[];
}

interface FieldMapping {
  readonly column: TableField;
  readonly valueIn: (message: Row) => unknown;
}

const EMPTY_MESSAGE = MESSAGE_MAPPINGS.get('.google.protobuf.Empty') as Mapping;

function typeMapping(field: Field, enclosing: readonly Type[]): Mapping {
  const type = field.resolvedType;
  if (type === null) return SCALAR_MAPPINGS.get(field.type) as Mapping;
  if ('fieldsArray' in type) {
    return (
      MESSAGE_MAPPINGS.get(type.fullName) ??
      (type.fieldsArray.length === 0 ? EMPTY_MESSAGE : messageMapping(type, enclosing))
    );
  }
  const names: Enum['valuesById'] = type.valuesById;
  // A number that a newer writer added has no name here, and is kept as its digits.
  return {
    column: { type: 'STRING' },
    convert: (value) => (typeof value === 'number' ? (names[value] ?? String(value)) : value),
  };
}

function convertEach<Item>(items: readonly Item[], convert: (item: Item) => unknown): unknown[] {
  return items.map((item, index) => {
    try {
      return item == null ? null : convert(item);
    } catch (error) {
      throw locate(error, index);
    }
  });
}

/** protobufjs keeps a decoded 64-bit key as eight characters, one for each byte. */
function mapKey(key: string, keyType: string): unknown {
  if (!keyType.endsWith('64') || key.length !== 8 || /^-?\d+$/.test(key)) return key;
  const bytes = Buffer.from(key, 'latin1');
  return keyType === 'uint64' || keyType === 'fixed64' ? bytes.readBigUInt64LE() : bytes.readBigInt64LE();
}

function fieldMapping(field: Field, enclosing: readonly Type[]): FieldMapping {
  const { column, convert } = typeMapping(field.resolve(), enclosing);
  const name = field.protoName ?? field.name;
  const given = (message: Row): unknown => (Object.hasOwn(message, field.name) ? message[field.name] : undefined);
  if (field.map) {
    const { keyType } = field as unknown as MapField;
    const key = { name: 'key', mode: 'REQUIRED', ...(SCALAR_MAPPINGS.get(keyType) as Mapping).column };
    return {
      column: { name, type: 'RECORD', mode: 'REPEATED', fields: [key, { name: 'value', ...column }] },
      valueIn(message) {
        const map = given(message) ?? {};
        const entries = isMap(map) ? [...map] : Object.entries(map);
        return convertEach(entries, ([text, value]) => ({
          key: mapKey(String(text), keyType),
          value: value == null ? null : convert(value),
        }));
      },
    };
  }
  if (field.repeated) {
    return {
      column: { name, mode: 'REPEATED', ...column },
      valueIn(message) {
        const items = given(message) ?? [];
        if (!Array.isArray(items)) throw notA('array', items);
        return convertEach(items, convert);
      },
    };
  }
  // In proto3, a plain scalar that is not set means its zero value. Only a field with presence can be NULL.
  const isImplicit = field.hasPresence === false && !field.partOf && field.typeDefault !== null;
  return {
    column: { name, mode: field.required ? 'REQUIRED' : 'NULLABLE', ...column },
    valueIn(message) {
      const value: unknown = given(message) ?? (isImplicit ? field.typeDefault : null);
      return value === null ? null : convert(value);
    },
  };
}

function messageMapping(type: Type, enclosing: readonly Type[]): Mapping {
  if (enclosing.includes(type)) {
    throw new BqStreamError(
      'BAD_SCHEMA',
      `The message ${type.fullName} contains itself, and a table cannot be recursive. Write your own serializer.`,
    );
  }
  const fields = type.fieldsArray.map((field) => fieldMapping(field, [...enclosing, type]));
  return {
    column: { type: 'RECORD', fields: fields.map(({ column }) => column) },
    convert(message) {
      if (Object.prototype.toString.call(message) !== '[object Object]') throw notA(`${type.name} message`, message);
      const row: Row = {};
      for (const { column, valueIn } of fields) {
        try {
          setValue(row, column.name, valueIn(message as Row));
        } catch (error) {
          throw locate(error, column.name);
        }
      }
      return row;
    },
  };
}

/**
 * A serializer for protobufjs messages of one type, or for plain objects of the same shape.
 *
 * @example
 * ```ts
 * const root = await protobuf.load('order.proto');
 * const serializer = protobufSerializer(root.lookupType('shop.Order'));
 * ```
 */
export function protobufSerializer<T = unknown>(type: ProtobufType): Serializer<T> {
  if (!Array.isArray((type as Partial<ProtobufType> | undefined)?.fieldsArray)) {
    throw new BqStreamError(
      'BAD_OPTIONS',
      "protobufSerializer needs a protobufjs Type, such as root.lookupType('shop.Order').",
    );
  }
  (type as Type).root.resolveAll();
  const { column, convert } = messageMapping(type as Type, []);
  return { schema: toTableFields(parseSchema(column.fields)), toRow: (message) => convert(message) as Row };
}
