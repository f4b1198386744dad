import type { FlagGroup } from '../../jobs/spellings/flag.js';

export interface TemporalFlags {
  readonly temporalAddress?: string;
  readonly temporalNamespace?: string;
  readonly temporalTls?: boolean;
  readonly temporalTlsCa?: string;
  readonly temporalTlsCert?: string;
  readonly temporalTlsKey?: string;
}

export const TEMPORAL: FlagGroup = {
  heading: 'Temporal',
  flags: [
    { syntax: '--temporal-address <host:port>', help: 'default: $TEMPORAL_ADDRESS, else 127.0.0.1:7233' },
    { syntax: '--temporal-namespace <name>', help: 'default: $TEMPORAL_NAMESPACE, else default' },
    { syntax: '--temporal-tls', help: 'connect with TLS; an API key comes from $TEMPORAL_API_KEY' },
    { syntax: '--temporal-tls-ca <file>', help: "the PEM file of the server's CA; turns TLS on" },
    { syntax: '--temporal-tls-cert <file>', help: "the PEM file of this client's certificate, for mutual TLS" },
    { syntax: '--temporal-tls-key <file>', help: 'its key; a passphrase comes from $TEMPORAL_TLS_KEY_PASSPHRASE' },
  ],
};
