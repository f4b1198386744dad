import { loadPems, type PemSettings } from '../../core/pem.js';
import type { JobDescription } from '../../jobs/description.js';
import type { TemporalFlags } from '../flags/temporal.js';
import type { Invocation } from '../invocation.js';
import { usageError } from './ends-from-flags.js';

export interface TemporalSettings extends Pick<Invocation, 'signal' | 'logger'> {
  readonly name: string;
  readonly address: string | undefined;
  readonly namespace: string | undefined;
  readonly tls: boolean | PemSettings | undefined;
  readonly apiKey: string | undefined;
}

function tlsOf(own: TemporalFlags): TemporalSettings['tls'] {
  const { temporalTlsCa: ca, temporalTlsCert: cert, temporalTlsKey: key } = own;
  if ((ca ?? cert ?? key) === undefined) return own.temporalTls;
  if (!cert !== !key) throw usageError('Give --temporal-tls-cert and --temporal-tls-key together.');
  const passphrase = (key && process.env.TEMPORAL_TLS_KEY_PASSPHRASE) || undefined;
  return loadPems({ ca, cert, key, passphrase }, (part) =>
    part === 'passphrase' ? '$TEMPORAL_TLS_KEY_PASSPHRASE' : `--temporal-tls-${part}`,
  );
}

/** What a worker and the command that starts its job have in common. */
export function temporalSettings(
  { name, checkpointDir }: JobDescription,
  own: TemporalFlags,
  { flags, signal, logger }: Invocation,
): TemporalSettings {
  if (flags.local)
    throw usageError(
      'Workers cannot share the emulator of --local. Start `bqstream emulator`, and set the variables that it prints.',
    );
  if ((flags.checkpointDir ?? checkpointDir) !== undefined)
    throw usageError("Temporal keeps this job's position. Remove the checkpoint directory.");
  if (flags.metricsPort !== undefined)
    throw usageError(
      "--metrics-port serves a job that runs in one process. Watch this one in Temporal's own interface.",
    );
  const { TEMPORAL_ADDRESS, TEMPORAL_NAMESPACE, TEMPORAL_API_KEY } = process.env;
  return {
    name,
    address: own.temporalAddress ?? (TEMPORAL_ADDRESS || undefined),
    namespace: own.temporalNamespace ?? (TEMPORAL_NAMESPACE || undefined),
    tls: tlsOf(own),
    apiKey: TEMPORAL_API_KEY || undefined,
    signal,
    logger,
  };
}
