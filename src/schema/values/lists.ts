import { isMap, isSet } from '../../core/built-ins.js';
import type { Row } from '../../core/field.js';
import { type Column, findColumn, isKeyValueList } from '../table-schema.js';
import { notA, quoteValue, ValueError } from './value-error.js';

/** The items of a value for a REPEATED column: an array, a typed array, a Set, or a Map for key-value records. */
export function toItems(value: unknown, column: Column): ArrayLike<unknown> {
  if (Array.isArray(value)) return value as unknown[];
  if (isSet(value)) return [...value];
  if (isMap(value) && isKeyValueList(column)) {
    return Array.from(value, ([key, item]) => ({ key, value: item }));
  }
  if (ArrayBuffer.isView(value) && 'length' in value && column.type !== 'BYTES')
    return value as unknown as ArrayLike<unknown>;
  throw notA('array', value, 'the column is REPEATED');
}

/** Makes the function that turns a key-value list, as it was read, into a Map. */
export function mapMaker(column: Column): (records: readonly Row[]) => Map<unknown, unknown> {
  const [key, value] = ['key', 'value'].map((name) => findColumn(column.fields, name)?.name ?? name) as [
    string,
    string,
  ];
  return (records) => {
    const map = new Map<unknown, unknown>();
    for (const record of records) {
      if (map.has(record[key])) {
        throw new ValueError(
          `the key ${quoteValue(record[key])} appears twice, so a Map would lose a value; read it with keyValueRecords: 'array'`,
        );
      }
      map.set(record[key], record[value]);
    }
    return map;
  };
}
