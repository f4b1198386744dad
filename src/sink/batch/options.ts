import { z } from 'zod';
import { splitDecorator } from '../../schema/table-name.js';
import { reportConflicts, schemaOption, sharedOptions } from '../shared-options.js';

/** The options that only the batch sink has. */
export const batchOptions = z.strictObject({
  table: z.string().min(1).describe('`[[project:]dataset.]table`.'),
  schema: schemaOption.optional().describe("The rows' columns. Default: the serializer's or the source's."),
  saveMode: z
    .enum(['append', 'overwrite', 'error-if-exists', 'ignore'])
    .default('error-if-exists')
    .describe('What to do if the table exists when the job first starts.'),
  createDisposition: z
    .enum(['CREATE_IF_NEEDED', 'CREATE_NEVER'])
    .default('CREATE_IF_NEEDED')
    .describe('Whether a missing table, and its dataset, is created.'),
  partitionOverwriteMode: z
    .enum(['static', 'dynamic'])
    .default('static')
    .describe("What an overwrite replaces: `'static'` the whole table, `'dynamic'` only the partitions that get rows."),
  datePartition: z
    .string()
    .regex(/^-?\d+$/, "must be a partition's id, such as '20240305'")
    .optional()
    .describe("The one partition to write: `YYYY`, `YYYYMM`, `YYYYMMDD`, `YYYYMMDDHH`, or an integer range's start."),
  writeAtLeastOnce: z
    .boolean()
    .default(false)
    .describe(
      'Append through the default stream. It needs no staging, but is not atomic, and a restart may repeat rows.',
    ),
  commitOnTarget: z
    .boolean()
    .default(false)
    .describe(
      'Commit write streams on the table itself, with no staging table and no billed query. It only appends, and must end within four hours.',
    ),
  enableModeCheckForSchemaFields: z
    .boolean()
    .default(true)
    .describe(
      "With `'direct'`, refuse a NULLABLE input column for a REQUIRED one at the start. If false, only NULLs are refused.",
    ),
});

export const batchSinkOptions = z
  .strictObject({ ...batchOptions.shape, ...sharedOptions.shape })
  .superRefine((settings, context) => {
    const { saveMode, writeAtLeastOnce, commitOnTarget } = settings;
    reportConflicts(
      settings,
      [
        [
          'table',
          'cannot name a partition; set datePartition',
          splitDecorator(settings.table).partitionId !== undefined,
        ],
        ['writeAtLeastOnce', "needs saveMode: 'append'", writeAtLeastOnce && saveMode !== 'append'],
        ['writeAtLeastOnce', "needs writeMethod: 'direct'", writeAtLeastOnce && settings.writeMethod !== 'direct'],
        [
          'commitOnTarget',
          "needs saveMode: 'append' or 'error-if-exists'",
          commitOnTarget && (saveMode === 'overwrite' || saveMode === 'ignore'),
        ],
        ['commitOnTarget', "needs writeMethod: 'direct'", commitOnTarget && settings.writeMethod !== 'direct'],
        ['commitOnTarget', 'cannot be set with writeAtLeastOnce; choose one', commitOnTarget && writeAtLeastOnce],
        ['commitOnTarget', 'cannot be set with datePartition', commitOnTarget && settings.datePartition !== undefined],
        [
          'partitionOverwriteMode',
          "'dynamic' needs saveMode: 'overwrite'",
          settings.partitionOverwriteMode === 'dynamic' && saveMode !== 'overwrite',
        ],
      ],
      context,
    );
  });

/** `meansStatic` is true if the user chose `'static'`, and did not merely get it as the default. */
export type BatchSettings = z.output<typeof batchSinkOptions> & { readonly meansStatic?: boolean };
