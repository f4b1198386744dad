import { z } from 'zod';
import { flink, optionGroup, spark } from '../jobs/spellings/spelling.js';
import { runOptionsSchema } from '../runtime/run-options.js';

const {
  checkpointIntervalMs,
  checkpointTimeoutMs,
  restartStrategy,
  onLostCommit,
  allowUnreplayable,
  allowAllRejected,
  dropState,
} = runOptionsSchema.shape;

/** The keys of a job file beside its source, sink and dead letters. */
export const jobOptions = z.strictObject({
  name: z
    .string()
    .min(1)
    .max(200)
    .optional()
    .describe(
      "Names the job's checkpoints, metrics and Temporal workflow. Default: the file's name without its extension.",
    ),
  transform: z
    .string()
    .min(1)
    .optional()
    .describe('A JavaScript module whose default export takes the pipeline and returns it with steps added.'),
  maxRowsPerSecond: z.number().positive().optional().describe('Read no faster than this, on average.'),
  checkpointDir: z
    .string()
    .min(1)
    .optional()
    .describe('A directory, `gs://BUCKET/PREFIX` or a `postgres://` URL. Default: `.bqstream/checkpoints`.'),
  checkpointIntervalMs,
  checkpointTimeoutMs,
  restartStrategy: restartStrategy.describe('When to try again after a failure. Default: `exponential-delay`.'),
  onLostCommit,
  allowUnreplayable,
  allowAllRejected,
  dropState,
});

export const JOB_SPELLINGS = optionGroup<z.input<typeof jobOptions>>({
  options: {
    checkpointDir: { names: [spark('checkpointLocation'), flink('state.checkpoints.dir')] },
    checkpointIntervalMs: { names: [flink('checkpointInterval'), flink('execution.checkpointing.interval')] },
    checkpointTimeoutMs: { names: [flink('checkpointTimeout'), flink('execution.checkpointing.timeout')] },
  },
  refused: {
    streamExecutionEnvironment: 'the restart strategy is a key of the job, restartStrategy',
  },
});
