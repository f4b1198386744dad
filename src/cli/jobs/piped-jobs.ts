// A job that reads stdin is known by its bytes, so mending or repeating the input makes a new job. These say so.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileCheckpoints } from '../../checkpoints/index.js';
import type { Logger } from '../../core/logger.js';
import type { CheckpointLocation } from '../../jobs/checkpoint-location.js';
import { counted } from '../output/quantities.js';

const DIGESTS = /(?<=^load-stdin-)[\da-f]{24}|[\da-f]{12}$/g;

export function warnOfPipedRows(rowsWritten: number, logger: Logger): void {
  logger.warn(
    `This job has committed ${counted(rowsWritten, 'row')} from stdin, and resumes only if the very same bytes are piped in. Any other input, also a mended one, is a new job that writes all its rows.`,
  );
}

/** Only a directory can be listed. */
export async function warnOfUnfinishedPipes(location: CheckpointLocation, job: string, logger: Logger): Promise<void> {
  if (location.kind !== 'directory' || !job.startsWith('load-stdin-')) return;
  const names = await readdir(location.path).catch((): string[] => []);
  if (names.includes(job)) return;
  for (const name of names.filter((other) => other.replace(DIGESTS, '') === job.replace(DIGESTS, ''))) {
    const path = join(location.path, name);
    const last = await fileCheckpoints(path)
      .peek()
      .catch(() => undefined);
    // Committables outlast their checkpoint only in a batch, which shows no row before its end.
    const isBatch = last?.phase === 'committed' && last.sink.committables.length > 0;
    if (last === undefined || last.endOfInput || isBatch || last.totals.rowsWritten === 0) continue;
    logger.warn(
      `A load of other bytes from stdin to this table is unfinished, after up to ${counted(last.totals.rowsWritten, 'row')}. This is a new job: if its input has those rows too, the table gets them twice. If that load is given up, remove ${path}.`,
    );
  }
}
