import { findColumn, type Column } from '../../schema/table-schema.js';
import { invalid } from '../api-error.js';
import type { Backend } from '../backend.js';
import { perColumns, type Block } from '../storage/blocks.js';
import { SEQUENCE_NUMBER } from '../storage/change-capture.js';
import { checkNotGenerated } from '../storage/generated-columns.js';
import { relaxed } from '../storage/table-data.js';
import { fillDefaults } from '../storage/table-operations.js';
import { CellError, type Cells } from '../values/cell.js';
import { rowCheck } from '../values/row-check.js';
import type { Descriptor } from './descriptor.js';
import { attempt, type AppendRequest, type RowSource } from './row-source.js';
import { partitionWindowCheck } from './streamed-rows.js';
import type { Target } from './streams.js';
import { rowSourceOf } from './writer-schema.js';

export interface RowError {
  readonly index: number;
  readonly code: 'FIELDS_ERROR';
  readonly message: string;
}

/** The rows of one request, read and given their defaults but not yet checked. */
export interface Batch {
  readonly columns: readonly Column[];
  readonly hasChanges: boolean;
  readonly rows: readonly (Cells | CellError)[];
}

const relaxedOnce = perColumns(relaxed);
const checks = [false, true].map((round) => perColumns((columns) => rowCheck(columns, round)));

/** What one connection knows of one destination. */
export class TableWriter {
  private source: { schema: unknown; columns: readonly Column[]; rows: RowSource } | undefined;
  /** Whether this connection carries upserts and deletes, or inserts. Its first accepted row decides (W49). */
  private carriesChanges: boolean | undefined;
  /** The columns that the client has been told of (W30). */
  announced: readonly Column[] | undefined;

  constructor(private readonly backend: Backend) {}

  /** Throws if the writer's schema does not fit the table. */
  async read(
    { table, stream }: Target,
    schema: Descriptor | Buffer,
    request: AppendRequest,
    unsetMeans: string | undefined,
  ): Promise<Batch> {
    const columns = this.backend.streams.columns(table);
    if (this.source?.schema !== schema || this.source.columns !== columns) {
      this.source = { schema, columns, rows: await rowSourceOf(schema, columns, this.roundsDecimals) };
    }
    const { declared, hasChanges } = this.source.rows;
    checkNotGenerated(
      columns,
      [...declared].filter((column) => column !== undefined),
    );
    if (hasChanges && stream) throw invalid('_CHANGE_TYPE is only supported on the default stream.');
    if (hasChanges && !table.settings.tableConstraints?.primaryKey)
      throw invalid('_CHANGE_TYPE needs a table with a primary key.');
    const chosen = new Map(
      Object.entries(request.missingValueInterpretations ?? {}).map(([name, means]) => [
        findColumn(columns, name),
        means,
      ]),
    );
    const rows = this.source.rows.read(request);
    if (columns.some((column) => column.defaultValueExpression)) {
      const readable = rows.filter((row) => Array.isArray(row));
      await fillDefaults(
        this.backend,
        columns,
        readable,
        (column) => !declared.has(column) || (chosen.get(column) ?? unsetMeans) === 'DEFAULT_VALUE',
      );
    }
    return { columns, hasChanges, rows };
  }

  /** One bad row rejects them all (W23). */
  check({ table, partitionId }: Target, { columns, hasChanges, rows }: Batch): Block | RowError[] {
    const checkOf = checks[Number(this.roundsDecimals)] as (typeof checks)[number];
    const checkRow = checkOf(columns);
    const checkDelete = this.backend.answers.bareDelete === 'refused' ? checkRow : checkOf(relaxedOnce(columns));
    const checkWindow = partitionWindowCheck(table, columns, this.backend.clock.peek());
    const [changes, errors]: [string[], RowError[]] = [[], []];
    let carriesChanges = this.carriesChanges;
    const accept = (row: Cells): void => {
      const change = hasChanges ? changeOf(row.splice(columns.length)) : undefined;
      carriesChanges ??= change !== undefined;
      if (carriesChanges !== (change !== undefined)) throw new CellError('The given value is not a valid CHANGE_TYPE');
      if (change !== undefined) changes.push(change);
      checkWindow(change?.startsWith('D') ? checkDelete(row) : checkRow(row));
    };
    rows.forEach((row, index) => {
      const error = row instanceof CellError ? row : attempt(() => accept(row));
      if (error instanceof CellError) errors.push({ index, code: 'FIELDS_ERROR', message: error.message });
    });
    if (errors.length > 0) return this.backend.answers.rowErrors === 'cut-short' ? errors.slice(0, 3) : errors;
    this.carriesChanges = carriesChanges;
    const block = this.backend.blocks.make(
      table.settings,
      carriesChanges ? relaxedOnce(columns) : columns,
      rows as Cells[],
    );
    return { ...block, partitionId, ...(carriesChanges && { changes }) };
  }

  private get roundsDecimals(): boolean {
    return this.backend.answers.excessDigits === 'rounded';
  }
}

/** A row's entry in `Block.changes`, or undefined for an insert. */
function changeOf(cells: Cells): string | undefined {
  const [type, sequenceNumber] = cells as (string | null)[];
  if (type == null || type === 'INSERT') return undefined;
  if (type !== 'UPSERT' && type !== 'DELETE') throw new CellError('The given value is not a valid CHANGE_TYPE');
  if (sequenceNumber != null && !SEQUENCE_NUMBER.test(sequenceNumber))
    throw new CellError('The given value is not a valid CHANGE_SEQUENCE_NUMBER');
  return type.charAt(0) + (sequenceNumber ?? '');
}
