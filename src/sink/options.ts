import { z } from 'zod';
import type { TableField } from '../core/field.js';
import { cdcOptions } from './cdc/options.js';
import { reportConflicts, schemaOption, sharedOptions } from './shared-options.js';

function isFunction(value: unknown): boolean {
  return typeof value === 'function';
}

/** The options that only the streaming sink has. */
export const streamingOptions = z.strictObject({
  table: z
    .union([z.string().min(1), z.custom<(row: never) => string>(isFunction)], {
      error: ({ input }) => (input === undefined ? 'is required' : "must be a table's name or a function of the row"),
    })
    .describe('`[[project:]dataset.]table`, or a function that gives it for each row.'),
  deliveryGuarantee: z
    .enum(['at-least-once', 'exactly-once'])
    .describe("Rows become visible as they arrive (`'at-least-once'`) or at each checkpoint (`'exactly-once'`)."),
  enableTableCreation: z.boolean().default(false).describe('Create the table, and its dataset, if missing.'),
  schema: z
    .union([schemaOption, z.custom<(table: string) => readonly TableField[]>(isFunction)], {
      error: "must be a list of fields, or a function of the table's name",
    })
    .optional()
    .describe(
      "The rows' columns, or a function that gives them for a table. Default: the serializer's or the source's.",
    ),
  cdc: cdcOptions
    .optional()
    .describe('`{ primaryKey, changeType, sequenceNumber, sequenceDigits, maxStaleness }`: write upserts and deletes.'),
  lingerMs: z
    .int()
    .nonnegative()
    .default(100)
    .describe("With `'at-least-once'`, how long a row waits for others to share its request."),
  maxOpenTables: z
    .int()
    .positive()
    .default(500)
    .describe('If `table` is a function: how many tables a writer keeps open. The least recently used is closed.'),
  tableIdleTimeoutMs: z
    .int()
    .positive()
    .default(600_000)
    .describe('If `table` is a function: a table that had no row for this long is closed at the next checkpoint.'),
  maxLoadsPerDay: z
    .int()
    .positive()
    .default(1400)
    .describe(
      "With `writeMethod: 'indirect'`, checkpoints slow down to stay under this. BigQuery allows 1,500 a table.",
    ),
});

export const sinkOptions = z
  .strictObject({ ...streamingOptions.shape, ...sharedOptions.shape })
  .superRefine((settings, context) => {
    const hasCdc = settings.cdc !== undefined;
    const isIndirect = settings.writeMethod === 'indirect';
    reportConflicts(
      settings,
      [
        [
          'cdc',
          "needs deliveryGuarantee: 'at-least-once', since BigQuery takes changes on its default stream only. A repeated change leaves the same table",
          hasCdc && settings.deliveryGuarantee === 'exactly-once',
        ],
        [
          'cdc',
          'has sequenceDigits, which needs sequenceNumber',
          settings.cdc?.sequenceDigits !== undefined && settings.cdc.sequenceNumber === undefined,
        ],
        ['cdc', "needs writeMethod: 'direct', since a load can only append", hasCdc && isIndirect],
        ['table', "can be a function only with writeMethod: 'direct'", isIndirect && isFunction(settings.table)],
      ],
      context,
    );
  });

/** `checksModes` is for the batch sink, which writes at least once through this one. */
export type SinkSettings = z.output<typeof sinkOptions> & { readonly checksModes?: boolean };
