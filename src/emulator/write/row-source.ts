import type { Column } from '../../schema/table-schema.js';
import { CellError, type Cells } from '../values/cell.js';
import type { Descriptor } from './descriptor.js';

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
