import { isUint8Array } from '../../core/built-ins.js';
import { findColumn, type Column } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import { resolveDescriptor, type Descriptor } from './descriptor.js';
import { protoRowReader } from './proto-rows.js';
import { attempt, type RowSource } from './row-source.js';

const CHANGE_COLUMNS = ['_CHANGE_TYPE', '_CHANGE_SEQUENCE_NUMBER'].map((name): Column => ({
  name,
  type: 'STRING',
  mode: 'NULLABLE',
  fields: [],
}));

export async function rowSourceOf(
  schema: Descriptor | Buffer,
  columns: readonly Column[],
  roundDecimals: boolean,
): Promise<RowSource> {
  if (isUint8Array(schema))
    return (await import('../arrow/append-rows.js')).arrowRowSource(schema, columns, roundDecimals);
  const fields = resolveDescriptor(schema);
  const hasChanges = fields.some(({ name }) => findColumn(CHANGE_COLUMNS, name));
  if (hasChanges && !fields.some(({ name }) => name.toUpperCase() === '_CHANGE_TYPE')) {
    throw invalid('_CHANGE_SEQUENCE_NUMBER can only be given together with _CHANGE_TYPE.');
  }
  const read = protoRowReader(hasChanges ? [...columns, ...CHANGE_COLUMNS] : columns, fields, roundDecimals);
  return {
    declared: new Set(fields.map(({ name }) => findColumn(columns, name))),
    hasChanges,
    read: (request) => (request.protoRows?.rows?.serializedRows ?? []).map((row) => attempt(() => read(row))),
  };
}
