import type { z } from 'zod';
import type { kafkaSettings } from '../../connectors/kafka/from-settings.js';
import { STORE_CONVERSION } from '../../core/store-conversion.js';
import type { SourceConnector } from '../connector.js';
import type { Options } from '../description.js';
import { optionGroup, sqlKey } from '../spellings/spelling.js';
import {
  anyText,
  choice,
  duration,
  list,
  number,
  oneOf,
  type Parsed,
  type Parser,
  wrong,
} from '../spellings/sql-values.js';
import { JSON_KEYS } from './shared-keys.js';

const OPTIONS = optionGroup<z.input<typeof kafkaSettings>>({
  options: {
    topics: { names: [sqlKey('topic', list(';'))] },
    brokers: { names: [sqlKey('properties.bootstrap.servers', list(','))] },
    groupId: { names: [sqlKey('properties.group.id', anyText)] },
    clientId: { names: [sqlKey('properties.client.id', anyText)] },
    sessionTimeoutMs: { names: [sqlKey('properties.session.timeout.ms', number)] },
    discoveryIntervalMs: { names: [sqlKey('scan.topic-partition-discovery.interval', duration)] },
    onMissingOffsets: { names: [sqlKey('scan.on-missing-offsets', oneOf('fail', 'earliest'))] },
    onRegistryMismatch: { names: [sqlKey('avro-confluent.on-registry-mismatch', oneOf('fail', 'reject'))] },
    jsonStrings: { names: [sqlKey('json.strings', oneOf('value', 'text'))] },
    'ssl.ca': { isPath: true },
    'ssl.cert': { isPath: true },
    'ssl.key': { isPath: true, secret: 'value' },
    'ssl.passphrase': { secret: 'value' },
    'sasl.password': { secret: 'value' },
    'schemaRegistry.url': { secret: 'user-info' },
    'schemaRegistry.password': { secret: 'value' },
  },
});

const offsets: Parser<{ partition: number; offset: number }[]> = (text) =>
  list(';')(text).map((item) => {
    const [, partition, offset] =
      /^partition:(\d+), *offset:(\d+)$/.exec(item) ??
      wrong("must be like 'partition:0,offset:42;partition:1,offset:7'");
    return { partition: Number(partition), offset: Number(offset) };
  });

const login: Parser<{ username: string; password: string }> = (text) => {
  const field = (name: string): string =>
    new RegExp(`\\b${name} *= *"((?:[^"\\\\]|\\\\.)*)"`).exec(text)?.[1]?.replace(/\\(.)/g, '$1') ??
    wrong('must have username="..." and password="..."');
  return { username: field('username'), password: field('password') };
};

const userInfo: Parser<{ username: string; password: string }> = (text) => {
  const [, username = '', password = ''] = /^([^:]*):(.*)$/s.exec(text) ?? wrong('must be USER:PASSWORD');
  return { username, password };
};

const storeType: Parser<string> = (text) =>
  text.toUpperCase() === 'PEM' ? text : wrong(`must be PEM. ${STORE_CONVERSION}`);

const noStorePassword: Parser<never> = () =>
  wrong(`is for a JKS or PKCS #12 store, and only PEM is read. ${STORE_CONVERSION}`);

/** The keys of Flink's Kafka connector that are not one option each. */
const KEYS = {
  format: oneOf('json', 'avro-confluent', 'raw'),
  'key.format': oneOf('raw'),
  'key.fields': anyText,
  'fields-include': oneOf('EXCEPT_KEY'),
  'scan.startup.mode': oneOf('group-offsets', 'earliest-offset', 'latest-offset', 'timestamp', 'specific-offsets'),
  'scan.startup.timestamp-millis': number,
  'scan.startup.specific-offsets': offsets,
  'properties.auto.offset.reset': oneOf('earliest', 'latest'),
  'properties.isolation.level': oneOf('read_committed'),
  'properties.security.protocol': oneOf('PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL'),
  'properties.sasl.mechanism': choice({
    PLAIN: 'plain',
    'SCRAM-SHA-256': 'scram-sha-256',
    'SCRAM-SHA-512': 'scram-sha-512',
  }),
  'properties.sasl.jaas.config': login,
  'properties.ssl.truststore.type': storeType,
  'properties.ssl.truststore.location': anyText,
  'properties.ssl.truststore.password': noStorePassword,
  'properties.ssl.keystore.type': storeType,
  'properties.ssl.keystore.location': anyText,
  'properties.ssl.keystore.password': noStorePassword,
  'properties.ssl.key.password': anyText,
  'avro-confluent.url': anyText,
  'avro-confluent.basic-auth.credentials-source': oneOf('USER_INFO'),
  'avro-confluent.basic-auth.user-info': userInfo,
  ...JSON_KEYS,
};

export type KafkaKeys = Parsed<typeof KEYS> & { readonly topic?: string[] };

/** As in Java's client, one PEM file holds the key and its certificates. */
export const SSL_KEYS = {
  ca: 'properties.ssl.truststore.location',
  cert: 'properties.ssl.keystore.location',
  key: 'properties.ssl.keystore.location',
  passphrase: 'properties.ssl.key.password',
} as const;

function startOf(keys: KafkaKeys): unknown {
  const mode = keys['scan.startup.mode'] ?? 'group-offsets';
  if (mode === 'timestamp') return { timestampMs: keys['scan.startup.timestamp-millis'] };
  if (mode === 'specific-offsets')
    return {
      offsets: keys.topic?.flatMap((topic) =>
        keys['scan.startup.specific-offsets']?.map((place) => ({ topic, ...place })),
      ),
    };
  return mode === 'group-offsets' ? (keys['properties.auto.offset.reset'] ?? 'earliest') : mode.replace('-offset', '');
}

function securityOf(keys: KafkaKeys): Options {
  const protocol = keys['properties.security.protocol'] ?? 'PLAINTEXT';
  const ssl =
    protocol.endsWith('SSL') && Object.fromEntries(Object.entries(SSL_KEYS).map(([part, key]) => [part, keys[key]]));
  return {
    ssl,
    sasl: protocol.startsWith('SASL')
      ? { mechanism: keys['properties.sasl.mechanism'], ...keys['properties.sasl.jaas.config'] }
      : undefined,
  };
}

export const kafkaSourceConnector: SourceConnector = {
  role: 'source',
  type: 'kafka',
  impliedBy: ['brokers', 'topics'],
  groups: [OPTIONS],
  sql: {
    name: 'kafka',
    keys: KEYS,
    combine: (keys: KafkaKeys) => ({
      ...securityOf(keys),
      startFrom: startOf(keys),
      schemaRegistry: keys['avro-confluent.url'] && {
        url: keys['avro-confluent.url'],
        ...keys['avro-confluent.basic-auth.user-info'],
      },
    }),
  },
  shown: () => 'Kafka',
  address: () => ({ label: 'kafka', key: ['kafka'] }),
  async load() {
    const { kafkaSettings, kafkaSourceFromSettings } = await import('../../connectors/kafka/from-settings.js');
    return { schema: kafkaSettings, create: kafkaSourceFromSettings };
  },
};
