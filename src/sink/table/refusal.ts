import { hasCode } from '../../core/errors.js';
import { JobFailedError } from '../../google/rest/job-configuration.js';

/** True if BigQuery turned a job down for what it is or who sent it, so that it changed nothing and a repeat is in vain. */
export function isRefusal(error: unknown): boolean {
  if (error instanceof JobFailedError && error.reason === 'invalid') return true;
  return hasCode(error, 'REQUEST_REFUSED', 'PERMISSION_DENIED', 'BAD_SQL');
}
