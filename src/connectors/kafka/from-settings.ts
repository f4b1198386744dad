import type { SASLOptions } from 'kafkajs';
import { z } from 'zod';
import type { Row } from '../../core/field.js';
import { parseOptions } from '../../core/options.js';
import { loadPems } from '../../core/pem.js';
import type { IterableSource } from '../../core/source.js';
import { loadKafkaJs } from './client/kafkajs/library.js';
import { sourceWith } from './kafka-source.js';
import { checkCombination, type Reading, readingOptions } from './options.js';

const pem = z.string().optional();

export const connectionSettings = z.strictObject({
  brokers: z
    .array(z.string().regex(/^[\w.-]+:\d{1,5}$/, 'must be host:port'))
    .min(1)
    .describe('The brokers to ask first, each as `host:port`.'),
  clientId: z.string().min(1).default('bqstream').describe("The name in the brokers' logs and quotas."),
  ssl: z
    .union([z.boolean(), z.strictObject({ ca: pem, cert: pem, key: pem, passphrase: z.string().optional() })])
    .default(false)
    .describe('`true`, or `{ ca, cert, key, passphrase }`. The first three are PEM text, or paths of PEM files.'),
  sasl: z
    .strictObject({
      mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']),
      username: z.string(),
      password: z.string(),
    })
    .optional()
    .describe('`{ mechanism, username, password }`, with `plain` (needs `ssl`), `scram-sha-256` or `scram-sha-512`.'),
});

/** A Kafka source as a job file or a SQL table describes it. */
export const kafkaSettings = z.strictObject({ ...connectionSettings.shape, ...readingOptions });

const checkedSettings = kafkaSettings
  .superRefine(checkCombination)
  .refine(({ ssl, sasl }) => sasl?.mechanism !== 'plain' || ssl, {
    path: ['sasl'],
    message: "'plain' sends the password as it is, so it needs ssl",
  });

interface Dialect extends Reading {
  /** What the user calls each part of `ssl`. */
  readonly sslNames?: Readonly<Record<string, string>>;
}

/** Loads kafkajs when the source is first used, and reads the certificates at each attempt. */
export function kafkaSourceFromSettings(
  settings: unknown,
  { sslNames, ...reading }: Dialect = {},
): IterableSource<Row> {
  const { brokers, clientId, ssl, sasl, ...options } = parseOptions(checkedSettings, settings, 'Kafka source');
  const isStartChosen = (settings as { startFrom?: unknown }).startFrom !== undefined;
  return sourceWith({ ...options, isStartChosen, ...reading }, async () => {
    const tls = typeof ssl === 'boolean' ? ssl : loadPems(ssl, (part) => sslNames?.[part] ?? `ssl.${part}`);
    const { Kafka, logLevel } = await loadKafkaJs();
    // Its log goes to stdout, where our rows may go; its errors reach us anyway.
    const quiet = { logLevel: logLevel.NOTHING, connectionTimeout: 10_000 };
    return new Kafka({ ...quiet, brokers, clientId, ssl: tls, sasl: sasl as SASLOptions | undefined });
  });
}
