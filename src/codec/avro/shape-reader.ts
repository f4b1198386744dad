import type { Row } from '../../core/field.js';
import { type Column, isKeyValueList } from '../../schema/table-schema.js';
import { mapMaker } from '../../schema/values/lists.js';
import type { ReadValueOptions } from '../../schema/values/options.js';
import { locate } from '../../schema/values/value-error.js';
import { generate } from '../generate.js';
import { newList, rowMaker } from '../row-maker.js';
import type { AvroInput } from './avro-input.js';
import { type AvroRecord, type AvroShape, type AvroUnion, valueBranches } from './avro-shape.js';
import { type AvroReader, scalarReader } from './scalar-readers.js';

function listReader(readItem: AvroReader): (input: AvroInput) => unknown[] {
  return (input) => {
    const items = newList();
    try {
      for (let count = input.blockCount(); count > 0; count = input.blockCount()) {
        for (; count > 0; count--) items.push(readItem(input));
      }
    } catch (error) {
      throw locate(error, items.length);
    }
    return items;
  };
}

function emptyValue(column: Column, options: ReadValueOptions): unknown {
  if (column.mode !== 'REPEATED') return null;
  return options.keyValueRecords === 'map' && isKeyValueList(column) ? new Map() : [];
}

/** Several branches become a record in which one column has the value. */
function alternativeReader(union: AvroUnion, shape: AvroShape, column: Column, options: ReadValueOptions): AvroReader {
  const chosen = valueBranches(union).findIndex((branch) => branch.shape === shape);
  return rowMaker<AvroInput>(
    column.fields.map(({ name }) => name),
    column.fields.map((field, index) =>
      index === chosen ? shapeReader(shape, field, options) : () => emptyValue(field, options),
    ),
  );
}

function unionReader(union: AvroUnion, column: Column, options: ReadValueOptions): AvroReader {
  const hasAlternatives = valueBranches(union).length > 1;
  const readers = union.branches.map(({ shape }): AvroReader => {
    if (shape.kind === 'null') return () => emptyValue(column, options);
    return hasAlternatives ? alternativeReader(union, shape, column, options) : shapeReader(shape, column, options);
  });
  const isNullable = readers.length === 2 && union.branches[0]?.shape.kind === 'null' && column.mode !== 'REPEATED';
  const generated =
    isNullable && generate<AvroReader>({ read: readers[1] }, '(input) => input.isPresent() ? read(input) : null');
  return generated || ((input) => readers[input.choice(readers.length)]?.(input));
}

function repeatedReader(readItem: AvroReader, column: Column, options: ReadValueOptions): AvroReader {
  const readList = listReader(readItem);
  if (options.keyValueRecords !== 'map' || !isKeyValueList(column)) return readList;
  const toMap = mapMaker(column);
  return (input) => toMap(readList(input) as Row[]);
}

function shapeReader(shape: AvroShape, column: Column, options: ReadValueOptions): AvroReader {
  switch (shape.kind) {
    case 'record':
      return recordReader(shape, column.fields, options);
    case 'array':
      return repeatedReader(shapeReader(shape.items, { ...column, mode: 'NULLABLE' }, options), column, options);
    case 'map': {
      const readValue = shapeReader(shape.items, column.fields[1] as Column, options);
      return repeatedReader((input) => ({ key: input.text(), value: readValue(input) }), column, options);
    }
    case 'union':
      return unionReader(shape, column, options);
    default:
      return scalarReader(shape, options);
  }
}

/** Reads a record as a row of the columns that its schema converts to. */
export function recordReader(
  record: AvroRecord,
  columns: readonly Column[],
  options: ReadValueOptions,
): (input: AvroInput) => Row {
  return rowMaker(
    record.fields.map(({ name }) => name),
    record.fields.map(({ shape }, index) => shapeReader(shape, columns[index] as Column, options)),
  );
}
