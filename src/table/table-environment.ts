import { join } from 'node:path';
import { z } from 'zod';
import { fileCheckpoints } from '../checkpoints/file/file-checkpoints.js';
import { gcsCheckpoints } from '../checkpoints/gcs/gcs-checkpoints.js';
import { memoryCheckpoints } from '../checkpoints/memory/memory-checkpoints.js';
import type { CheckpointStore } from '../core/checkpoint.js';
import { BqStreamError } from '../core/errors.js';
import type { Row, TableField } from '../core/field.js';
import { defaultLogger } from '../core/logger.js';
import { objectWith, parseOptions } from '../core/options.js';
import { type ConnectionOptions, connectionOptions } from '../google/options.js';
import { definitionOf } from '../runtime/job-definition.js';
import type { Pipeline } from '../runtime/pipeline.js';
import { type RunOptions, runOptionsSchema } from '../runtime/run-options.js';
import type { RunResult } from '../runtime/run-progress.js';
import { schemaOption } from '../sink/shared-options.js';
import { digestOf } from '../source/read-plan.js';
import { SqlError } from '../sql/sql-error.js';
import { parseFlinkScript } from '../sql/syntax/flink-script.js';
import { tableOfDescriptor, tableOfPipeline } from './catalog/definition.js';
import { allRowsOf, checkParameters, queryOfText } from './catalog/unnamed-queries.js';
import { optionsIn, type TableDescriptor } from './descriptor.js';
import { environmentOptions, type TableEnvironmentOptions } from './options.js';
import type { PlannedInsert } from './planner.js';
import { type Outcome, Session } from './session.js';
import { timeZone } from './settings.js';
import { type SqlParameter, type Table, tableOf } from './table.js';

/** The options of {@link TableEnvironment.executeSql}. Those of a run win over what is `SET`. */
export interface ExecuteSqlOptions extends RunOptions {
  /** The values of the text's `?`s, in order. */
  readonly parameters?: readonly SqlParameter[] | undefined;
}

/** What the last statement of a text gave. Iterate it for the rows of SELECT, SHOW, DESCRIBE and EXPLAIN. */
export interface TableResult extends AsyncIterable<Row> {
  /** The columns of the rows. Empty if the statement gives none. */
  readonly schema: readonly TableField[];
  /** How the job of an INSERT ended. */
  readonly job: RunResult | undefined;
}

/** A set of named tables and views, with Flink's Table API and SQL over them. It holds no connection, and needs no closing. */
export interface TableEnvironment {
  /** Names a BigQuery table. Nothing is looked up or made until a query uses it. */
  createTable(name: string, descriptor: TableDescriptor): void;
  /** Names a query, so that SQL can use it. */
  createView(name: string, table: Table): void;
  /** All the rows of a table or a view. */
  from(name: string): Table;
  /**
   * A pipeline's rows as a table. It needs a `schema` unless the source knows its columns and no operator changes them.
   *
   * @example
   * ```ts
   * tables.createView('events', tables.fromPipeline(pipeline(fileSource({ path: 'events.parquet' }))));
   * ```
   */
  fromPipeline(rows: Pipeline<unknown>, options?: { readonly schema?: readonly TableField[] | undefined }): Table;
  /** A SELECT as a table. Each `?` takes the next of the parameters. */
  sqlQuery(text: string, ...parameters: SqlParameter[]): Table;
  /**
   * Runs statements, separated by semicolons, one after another. A job that is stopped ends the text there.
   *
   * @example
   * ```ts
   * const { job } = await tables.executeSql('INSERT INTO revenue SELECT id, total FROM orders WHERE status = ?', { parameters: ['paid'] });
   * ```
   */
  executeSql(text: string, options?: ExecuteSqlOptions): Promise<TableResult>;
}

export const executeOptions = runOptionsSchema.extend({ parameters: z.array(z.unknown()).readonly().optional() });
const pipelineOptions = z.strictObject({ schema: schemaOption.optional() });

function storeFor(
  { job, name, identity, title }: PlannedInsert,
  directory: string | undefined,
  connection: ConnectionOptions,
): CheckpointStore | undefined {
  const { source, sink } = definitionOf(job);
  if (source.checkpoints) return undefined;
  const folder = `${name.replace(/\W+/g, '-').slice(0, 80)}-${digestOf(identity)}`;
  if (directory?.startsWith('gs://')) return gcsCheckpoints(`${directory.replace(/\/$/, '')}/${folder}`, connection);
  if (directory?.includes('://'))
    throw new BqStreamError(
      'BAD_OPTIONS',
      'The checkpoint directory must be a path or a gs:// URL. Pass any other store as `checkpoints`.',
    );
  if (directory !== undefined) return fileCheckpoints(join(directory, folder));
  if (!sink.needsRestartStrategy) return memoryCheckpoints();
  throw new BqStreamError(
    'BAD_OPTIONS',
    `${title} is exactly-once, so it needs checkpoints that outlive a crash. Set checkpointDir, or pass \`checkpoints\`.`,
  );
}

function resultOf(outcome: Outcome): TableResult {
  const shown =
    outcome.kind === 'plan' ? { fields: [{ name: 'plan', type: 'STRING' }], rows: [{ plan: outcome.text }] } : outcome;
  const { fields, rows } = 'rows' in shown ? shown : { fields: [], rows: [] };
  return {
    schema: fields,
    job: outcome.kind === 'job' ? outcome.result : undefined,
    async *[Symbol.asyncIterator]() {
      yield* rows;
    },
  };
}

async function executeSql(session: Session, text: string, given: ExecuteSqlOptions = {}): Promise<TableResult> {
  parseOptions(executeOptions, given, 'executeSql');
  const { parameters = [], ...options } = given;
  const { statements, parameterCount } = parseFlinkScript(parseOptions(z.string(), text, 'executeSql'));
  checkParameters(parameterCount, parameters, 'executeSql');
  const unread = statements.slice(0, -1).find(({ kind }) => kind === 'select');
  if (unread) throw new SqlError('Only the last statement can give rows, so this SELECT would not run', unread.at);
  let outcome: Outcome = { kind: 'done' };
  for (const statement of statements) {
    outcome = await session.execute(statement, { parameters, options, mustEnd: statement !== statements.at(-1) });
    if (outcome.kind === 'quit' || (outcome.kind === 'job' && outcome.result.status === 'stopped')) break;
  }
  return resultOf(outcome);
}

/**
 * Starts the Table API and SQL. As in Flink, a write is at-least-once unless its table says otherwise.
 *
 * @example
 * ```ts
 * const tables = tableEnvironment({ projectId: 'my-project', checkpointDir: '.checkpoints' });
 * tables.createTable('orders', { table: 'shop.orders' });
 * tables.createTable('revenue', { table: 'shop.revenue', deliveryGuarantee: 'exactly-once' });
 * await tables.from('orders').where("status = 'paid'").select('id', 'total').executeInsert('revenue');
 * ```
 */
export function tableEnvironment(options: TableEnvironmentOptions = {}): TableEnvironment {
  const settings = parseOptions(environmentOptions, options, 'tableEnvironment');
  const { checkpointDir, timeZone: _zone, pushDown: _pushDown, logger = defaultLogger, ...defaults } = options;
  const session = new Session(
    {
      logger,
      bigQueryDefaults: () => Promise.resolve(defaults),
      runJob: (planned, run, directory) =>
        planned.job.run({
          logger,
          name: planned.name,
          ...run,
          checkpoints: run.checkpoints ?? storeFor(planned, directory, optionsIn(defaults, connectionOptions)),
        }),
    },
    {
      'execution.checkpointing.dir': checkpointDir,
      'table.local-time-zone': timeZone(settings.timeZone),
      'table.optimizer.source.predicate-pushdown-enabled': settings.pushDown,
    },
  );
  const named = (name: string, method: string): string => parseOptions(z.string().min(1), name, `${method}: the name`);
  return {
    createTable: (name, descriptor) =>
      session.registry.add(named(name, 'createTable'), tableOfDescriptor(name, descriptor)),
    createView: (name, table) =>
      session.registry.add(
        named(name, 'createView'),
        parseOptions(objectWith<Table>('a table', 'executeInsert'), table, 'createView').definition,
      ),
    from: (name) => tableOf(session, allRowsOf(session.registry.get(named(name, 'from')))),
    fromPipeline(rows, given) {
      parseOptions(objectWith('a pipeline, such as pipeline(source)', 'batches'), rows, 'fromPipeline');
      return tableOf(
        session,
        allRowsOf(tableOfPipeline(rows, parseOptions(pipelineOptions, given, 'fromPipeline').schema)),
      );
    },
    sqlQuery: (text, ...parameters) => tableOf(session, queryOfText(text, parameters)),
    executeSql: (text, given) => executeSql(session, text, given),
  };
}
