import { isError } from '../core/built-ins.js';
import { hasCode } from '../core/errors.js';
import { GoogleError } from '../google/google-error.js';
import { JobFailedError } from '../google/rest/job-configuration.js';
import { EXIT } from './exit-code.js';

function comesFromGoogle(error: unknown, depth = 0): boolean {
  if (error instanceof GoogleError || error instanceof JobFailedError) return true;
  return isError(error) && depth < 8 && comesFromGoogle(error.cause, depth + 1);
}

/** What the service refuses depends on its state, so the same command may work later. That is no bad usage. */
export function exitCodeOf(error: unknown): number {
  const isBadUsage = hasCode(error, 'BAD_OPTIONS', 'BAD_JOB_FILE', 'BAD_SQL') && !comesFromGoogle(error);
  return isBadUsage ? EXIT.badUsage : EXIT.failed;
}
