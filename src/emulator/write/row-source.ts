import { isUint8Array } from '../../core/built-ins.js';
import { findColumn, type Column } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import { CellError, type Cells } from '../values/cell.js';
import { resolveDescriptor, type Descriptor } from './descriptor.js';
import { protoRowReader } from './proto-rows.js';

export interface AppendRequest {
  readonly writeStream?: string;
  readonly offset?: { readonly value?: string };
  readonly protoRows?: {
    readonly writerSchema?: { readonly protoDescriptor?: Descriptor };
    readonly rows?: { readonly serializedRows?: Buffer[] };
  };
  readonly arrowRows?: {
    readonly writerSchema?: { readonly serializedSchema?: Buffer };
    readonly rows?: { readonly serializedRecordBatch?: Buffer };
  };
  readonly traceId?: string;
  readonly missingValueInterpretations?: Readonly<Record<string, string>>;
  readonly defaultMissingValueInterpretation?: string;
}

/** A writer's schema, matched to a table's columns. */
export interface RowSource {
  /** The top-level columns that the writer's schema has. */
  readonly declared: ReadonlySet<Column | undefined>;
  /** If true, each row has two more cells: its change type and its sequence number. */
  readonly hasChanges: boolean;
  read(request: AppendRequest): (Cells | CellError)[];
}

const CHANGE_COLUMNS = ['_CHANGE_TYPE', '_CHANGE_SEQUENCE_NUMBER'].map((name): Column => ({
  name,
  type: 'STRING',
  mode: 'NULLABLE',
  fields: [],
}));

export function writerSchemaOf({ protoRows, arrowRows }: AppendRequest): Descriptor | Buffer | undefined {
  return protoRows?.writerSchema?.protoDescriptor ?? arrowRows?.writerSchema?.serializedSchema;
}

/** Runs the work for one row, and gives a fault of the row as its result. */
export function attempt<T>(work: () => T): T | CellError {
  try {
    return work();
  } catch (error) {
    if (error instanceof CellError) return error;
    throw error;
  }
}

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
