import { z } from 'zod';
import type { TaskContext } from '../core/context.js';
import { parseOptions } from '../core/options.js';
import { type Google, GoogleConnection } from '../google/connection.js';
import { connectionOptions } from '../google/options.js';
import { withGoogle } from '../source/with-google.js';

/** Makes a few calls outside any job. Keys of `options` that are not about the connection are passed over. */
export function askGoogle<Answer>(
  options: object,
  { signal, clock, logger }: Partial<Pick<TaskContext, 'signal' | 'clock' | 'logger'>>,
  ask: (google: Google) => Promise<Answer>,
): Promise<Answer> {
  const settings = parseOptions(z.object(connectionOptions), options, 'connection');
  return withGoogle(new GoogleConnection(settings), ask, { signal, clock, logger });
}
