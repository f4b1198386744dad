import type { CheckpointStore } from '../../core/checkpoint.js';
import { type Clock, monotonicMs, systemClock } from '../../core/clock.js';
import { openTaskScope } from '../../core/context.js';
import { BqStreamError } from '../../core/errors.js';
import { parseOptions } from '../../core/options.js';
import { GoogleConnection } from '../../google/connection.js';
import { hasHttpStatus } from '../../google/google-error.js';
import { type ConnectionOptions, connectionOptionsSchema } from '../../google/options.js';
import { type ObjectName, objectUri } from '../../google/storage/objects.js';
import { fencedStore, type Slot } from '../fenced-store.js';

/** The generation that an object has while it does not exist. */
const ABSENT = '0';

/** An object takes one write a second. The rest leaves a gap in which another process can take the job over. */
const WRITE_INTERVAL_MS = 1100;

/** Shared by the claims of one store, which follow each other on one object. */
interface Pace {
  readonly clock: Clock;
  nextWriteMs: number;
}

function gcsSlot(connection: GoogleConnection, object: ObjectName, pace: Pace): Slot {
  const { clock } = pace;
  const scope = openTaskScope({ clock });
  return {
    place: objectUri(object),
    async read() {
      const found = await (await connection.open(scope.context)).objects.download(object);
      return found && { text: found.bytes.toString(), revision: found.generation };
    },
    async replace(expected, text) {
      const { objects } = await connection.open(scope.context);
      const options = { contentType: 'application/json', ifGenerationMatch: expected ?? ABSENT };
      const waitMs = pace.nextWriteMs - monotonicMs(clock);
      if (waitMs > 0) await clock.sleep(waitMs, scope.context.signal);
      try {
        const { generation } = await objects.upload(object, Buffer.from(text), options);
        pace.nextWriteMs = monotonicMs(clock) + WRITE_INTERVAL_MS;
        return generation;
      } catch (error) {
        if (hasHttpStatus(error, 412)) return undefined;
        throw error;
      }
    },
    close: () => scope.close(),
  };
}

/** The store, with the clock by which it waits. */
export function gcsStore(url: string, options: ConnectionOptions, clock: Clock): CheckpointStore {
  const [, bucket, prefix = ''] = /^gs:\/\/([^/]+)(?:\/(.*))?$/s.exec(String(url)) ?? [];
  if (bucket === undefined)
    throw new BqStreamError('BAD_OPTIONS', 'gcsCheckpoints: give a URL such as gs://bucket/job.');
  const connection = new GoogleConnection(parseOptions(connectionOptionsSchema, options, 'gcsCheckpoints'));
  const name = [...prefix.split('/').filter(Boolean), 'checkpoint.json'].join('/');
  const pace = { clock, nextWriteMs: -Infinity };
  return fencedStore(() => gcsSlot(connection, { bucket, name }, pace));
}

/**
 * Keeps one job's checkpoints in the Cloud Storage object `checkpoint.json` under a prefix. An
 * object takes one write a second and a checkpoint makes two, so the store spaces its writes.
 *
 * @example
 * ```ts
 * await job.run({ checkpoints: gcsCheckpoints('gs://shop-jobs/revenue') });
 * ```
 */
export function gcsCheckpoints(url: string, options: ConnectionOptions = {}): CheckpointStore {
  return gcsStore(url, options, systemClock);
}
