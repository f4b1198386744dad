// The WITH keys of Flink's Kafka connector, as the settings of a Kafka source.
import type { Reading } from '../../connectors/kafka/options.js';
import type { Row } from '../../core/field.js';
import { STORE_CONVERSION } from '../../core/pem.js';
import type { Source } from '../../core/source.js';
import { valueOf } from '../../schema/values/record-keys.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';
import { adaptedSource } from '../run/adapted-source.js';
import { checkedSource } from '../run/checked-source.js';
import { recordMaker } from '../run/row-values.js';
import type { Connector, Declaration, Readable } from './connector.js';
import { JSON_KEYS } from './json-keys.js';
import {
  anyText,
  badProperty,
  choice,
  duration,
  given,
  inTermsOf,
  list,
  number,
  oneOf,
  type Parsed,
  type Parser,
  parseProperties,
  wrong,
} from './properties.js';

const METADATA = ['topic', 'partition', 'offset', 'timestamp', 'headers', 'key'];

const format = oneOf('json', 'avro-confluent', 'raw');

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

export const KAFKA_KEYS = {
  connector: anyText,
  topic: list(';'),
  format,
  'key.format': oneOf('raw'),
  'key.fields': anyText,
  'fields-include': oneOf('EXCEPT_KEY'),
  'scan.startup.mode': oneOf('group-offsets', 'earliest-offset', 'latest-offset', 'timestamp', 'specific-offsets'),
  'scan.startup.timestamp-millis': number,
  'scan.startup.specific-offsets': offsets,
  'scan.topic-partition-discovery.interval': duration,
  'scan.on-missing-offsets': oneOf('fail', 'earliest'),
  'properties.bootstrap.servers': list(','),
  'properties.group.id': anyText,
  'properties.client.id': anyText,
  'properties.auto.offset.reset': oneOf('earliest', 'latest'),
  'properties.isolation.level': oneOf('read_committed'),
  'properties.session.timeout.ms': number,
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
  'avro-confluent.on-registry-mismatch': oneOf('fail', 'reject'),
  'avro-confluent.basic-auth.credentials-source': oneOf('USER_INFO'),
  'avro-confluent.basic-auth.user-info': userInfo,
  'json.strings': oneOf('value', 'text'),
  ...JSON_KEYS,
};

type KafkaKeys = Parsed<typeof KAFKA_KEYS>;

const KEYS_BY_OPTION = {
  topics: 'topic',
  brokers: 'properties.bootstrap.servers',
  startFrom: 'scan.startup.mode',
  schemaRegistry: 'avro-confluent.url',
  onRegistryMismatch: 'avro-confluent.on-registry-mismatch',
  jsonStrings: 'json.strings',
  sasl: 'properties.sasl.mechanism',
};

/** As in Java's client, one PEM file holds the key and its certificates. */
const SSL_KEYS = {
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

function securityOf(keys: KafkaKeys): object {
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

function metadataOf(keys: KafkaKeys, { columns }: Declaration): Record<string, string> {
  const pairs = columns.flatMap(({ column: { name }, metadata, at }) => {
    const part = name === keys['key.fields'] ? 'key' : metadata;
    if (part !== undefined && !METADATA.includes(part))
      throw new UnsupportedSql(`the metadata '${part}'`, at, `Kafka tables have ${METADATA.join(', ')}`);
    return part === undefined ? [] : [[part, name] as const];
  });
  if (keys['key.fields'] !== undefined && !pairs.some(([part]) => part === 'key'))
    throw badProperty({ key: 'key.fields', at: columns[0]?.at }, 'must name one declared column');
  const twice = pairs.find(([part], index) => pairs.findIndex(([other]) => other === part) < index);
  if (twice) throw new SqlError(`Two columns have the metadata '${twice[0]}'. Declare it once`, columns[0]?.at);
  return Object.fromEntries(pairs);
}

/** As in Flink, a METADATA column is no field of the value. The key's column is one, unless it is excepted. */
function clashRules(keys: KafkaKeys): Reading['onClash'] {
  const isKeyInValue = keys['key.fields'] !== undefined && keys['fields-include'] !== 'EXCEPT_KEY';
  return Object.fromEntries(METADATA.map((part) => [part, part === 'key' && isKeyInValue ? 'field' : 'part']));
}

/** The `raw` format gives `value`, and Flink lets the one plain column have any name. */
function withValueAs(name: string, others: readonly string[], inner: Source<Row>): Source<Row> {
  const rename = recordMaker(
    [name, ...others].map((key) => ({ name: key, read: (row: Row) => valueOf(row, key === name ? 'value' : key) })),
  );
  return adaptedSource(inner, {
    fingerprint: inner.fingerprint,
    limit: undefined,
    fields: [],
    step: ({ rows, origins }) => ({ rows: (rows as Row[]).map(rename), origins }),
  });
}

async function readKafka(keys: KafkaKeys, table: Declaration): Promise<Readable> {
  const { kafkaSourceFromSettings } = await import('../../connectors/kafka/from-settings.js');
  const metadataColumns = metadataOf(keys, table);
  const fields = table.columns.map(({ column }) => column);
  const [plain, another] = fields.filter(({ name }) => !Object.values(metadataColumns).includes(name));
  const isRaw = keys.format === 'raw';
  if (isRaw && (another || !/^(STRING|BYTES)$/.test(plain?.type ?? '')))
    throw badProperty({ key: 'format', at: table.at }, "= 'raw' needs one STRING or BYTES column");
  const asText = (name: string | undefined): string =>
    fields.find((field) => field.name === name)?.type === 'BYTES' ? 'raw' : 'text';
  const settings = given({
    ...securityOf(keys),
    brokers: keys['properties.bootstrap.servers'],
    clientId: keys['properties.client.id'],
    topics: keys.topic,
    startFrom: startOf(keys),
    format: isRaw ? asText(plain?.name) : keys.format?.replace('-confluent', ''),
    keyFormat: metadataColumns.key && asText(metadataColumns.key),
    metadataColumns,
    schemaRegistry: keys['avro-confluent.url'] && {
      url: keys['avro-confluent.url'],
      ...keys['avro-confluent.basic-auth.user-info'],
    },
    onRegistryMismatch: keys['avro-confluent.on-registry-mismatch'],
    jsonStrings: keys['json.strings'],
    onMissingOffsets: keys['scan.on-missing-offsets'],
    sessionTimeoutMs: keys['properties.session.timeout.ms'],
    discoveryIntervalMs: keys['scan.topic-partition-discovery.interval'],
  });
  const dialect = {
    isStartChosen: (keys['scan.startup.mode'] ?? 'group-offsets') !== 'group-offsets',
    // A raw value has no fields of its own to leave out.
    onClash: isRaw ? undefined : clashRules(keys),
    sslNames: SSL_KEYS,
  };
  return {
    label: `Kafka: read ${keys.topic?.join(', ')}`,
    identity: ['kafka', keys.topic?.toSorted()],
    fields,
    types: table.columns.map(({ type }) => type),
    isBounded: false,
    describe: () => ({ group: keys['properties.group.id'] }),
    open({ limit }, inJob) {
      // A SELECT must not move the offsets of a group whose job writes a table.
      const groupId = inJob ? keys['properties.group.id'] : undefined;
      const source = inTermsOf(KEYS_BY_OPTION, table, () =>
        kafkaSourceFromSettings(given({ ...settings, groupId }), dialect),
      );
      const named = isRaw && plain ? withValueAs(plain.name, Object.values(metadataColumns), source) : source;
      return checkedSource(named, fields, { limit, skipsBadRows: keys['json.ignore-parse-errors'] });
    },
  };
}

export function kafkaConnector(properties: readonly Property[], table: Declaration): Connector {
  // With a key format, Flink wants `value.` before the keys of the value's.
  const keys = parseProperties(
    properties.map((property) => ({ ...property, key: property.key.replace(/^value\./, '') })),
    KAFKA_KEYS,
    'the kafka connector',
  );
  if (!keys.topic || !keys['properties.bootstrap.servers'] || !keys.format || table.columns.length === 0) {
    throw new SqlError(
      "A Kafka table needs its columns, 'topic', 'properties.bootstrap.servers' and 'format'",
      table.at,
      'BAD_OPTIONS',
    );
  }
  return {
    read: () => readKafka(keys, table),
    write: () => Promise.reject(new UnsupportedSql('writing to Kafka')),
  };
}
