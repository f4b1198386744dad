import { BqStreamError } from '../../core/errors.js';
import { GoogleError } from '../../google/google-error.js';

/** The outcome of one check. */
export interface AccessCheck {
  readonly name: string;
  /** Undefined if it could not be tried. */
  readonly ok: boolean | undefined;
  readonly detail: string;
  readonly fix?: string;
}

export const JOB_SETTINGS = { queryJobPriority: 'INTERACTIVE', bigQueryJobTimeoutInMinutes: 1 } as const;

export function failed(name: string, error: unknown, fixIfDenied?: string): AccessCheck {
  if (!(error instanceof BqStreamError)) throw error;
  const isDenied = fixIfDenied !== undefined && error instanceof GoogleError && error.code === 'PERMISSION_DENIED';
  return isDenied
    ? { name, ok: false, detail: error.detail, fix: fixIfDenied }
    : { name, ok: false, detail: error.message };
}

export function attempt(name: string, work: () => Promise<string>, fixIfDenied?: string): Promise<AccessCheck> {
  return work().then(
    (detail) => ({ name, ok: true, detail }),
    (error: unknown) => failed(name, error, fixIfDenied),
  );
}
