import type { Row } from '../../core/field.js';
import type { Column } from '../../schema/table-schema.js';
import { toItems } from '../../schema/values/lists.js';
import type { WriteValueOptions } from '../../schema/values/options.js';
import { isInheritedName, RecordKeys, valueOf } from '../../schema/values/record-keys.js';
import { locate, missingValue, nullItem } from '../../schema/values/value-error.js';
import { generate, literal, numbered } from '../generate.js';
import { tagOf } from './descriptor.js';
import type { RowBuffer } from './row-buffer.js';
import { scalarWriter, type ValueWriter } from './scalar-writers.js';

interface Field {
  readonly name: string;
  readonly tag: number;
  readonly write: ValueWriter;
  readonly refusesNull: boolean;
  readonly refusesAbsence: boolean;
}

type FieldsWriter = (out: RowBuffer, record: unknown) => void;

function listWriter(column: Column, writeItem: ValueWriter): ValueWriter {
  return (out, tag, value) => {
    const items: ArrayLike<unknown> = Array.isArray(value) ? value : toItems(value, column);
    let index = 0;
    try {
      for (; index < items.length; index++) {
        const item = items[index];
        if (item === null || item === undefined) throw nullItem();
        writeItem(out, tag, item);
      }
    } catch (error) {
      throw locate(error, index);
    }
  };
}

function valueWriter(column: Column, options: WriteValueOptions): ValueWriter {
  const { type, fields } = column;
  const writeItem =
    type === 'RECORD' || type === 'RANGE'
      ? recordWriter(fields, type === 'RANGE' ? { ...options, ignoreUnknownValues: false } : options)
      : scalarWriter(type, column, options);
  return column.mode === 'REPEATED' ? listWriter(column, writeItem) : writeItem;
}

function loopingWriter(fields: readonly Field[], keys: RecordKeys): FieldsWriter {
  return (out, given) => {
    const record: Row = keys.align(given);
    for (const { name, tag, write, refusesNull, refusesAbsence } of fields) {
      try {
        const value = valueOf(record, name);
        if (value !== null && value !== undefined) write(out, tag, value);
        else if (value === null ? refusesNull : refusesAbsence) throw missingValue();
      } catch (error) {
        throw locate(error, name);
      }
    }
  };
}

/**
 * {@link loopingWriter} with its loop unrolled. It looks at all values before it writes any, so that the waits for
 * those that are not in the processor's cache overlap. Counting the texts is what keeps V8 from dropping those looks.
 */
function generatedWriter(fields: readonly Field[], keys: RecordKeys): FieldsWriter | undefined {
  const looks = fields.map(
    ({ name }, index) => `
      at = ${index};
      const value${index} = ${isInheritedName(name) ? `valueOf(record, ${literal(name)})` : `record[${literal(name)}]`};
      if (typeof value${index} === 'string') texts++;`,
  );
  const steps = fields.map(
    ({ tag, refusesNull, refusesAbsence }, index) => `
      at = ${index};
      if (value${index} !== null && value${index} !== undefined) write${index}(out, ${tag}, value${index});
      ${refusesNull ? `else if (value${index} === null || ${refusesAbsence}) throw missingValue();` : ''}`,
  );
  const writers = fields.map(({ write }) => write);
  return generate(
    { fields, keys, locate, missingValue, valueOf, ...numbered('write', writers) },
    `(out, given) => {
      const isPlain = typeof given === 'object' && given !== null && given.constructor === Object;
      const record = isPlain && keys.fits(given) ? given : keys.align(given);
      let at = 0, texts = 0;
      try { ${looks.join('')} out.reserve(texts); ${steps.join('')} } catch (error) { throw locate(error, fields[at].name); }
    }`,
  );
}

/**
 * Writes an object as a message field.
 *
 * @param defaulted - the names of columns that may be absent although they are REQUIRED
 */
export function recordWriter(
  columns: readonly Column[],
  options: WriteValueOptions,
  defaulted: readonly string[] = [],
): ValueWriter {
  const fields = columns.map((column, index): Field => ({
    name: column.name,
    tag: tagOf(column, index),
    write: valueWriter(column, options),
    refusesNull: column.mode === 'REQUIRED',
    refusesAbsence: column.mode === 'REQUIRED' && !defaulted.includes(column.name),
  }));
  const keys = new RecordKeys(
    columns.map(({ name }) => name),
    options.ignoreUnknownValues ?? false,
  );
  const writeFields = generatedWriter(fields, keys) ?? loopingWriter(fields, keys);
  let room = 1;
  return (out, tag, record) => {
    const left = room;
    out.tag(tag);
    const start = (out.length += left);
    writeFields(out, record);
    room = out.closeDelimited(start, left);
  };
}
