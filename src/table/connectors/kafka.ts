// What a Kafka table's columns decide: the format of keys and values, and the metadata.
import type { Reading } from '../../connectors/kafka/options.js';
import type { Row } from '../../core/field.js';
import type { Source } from '../../core/source.js';
import { type KafkaKeys, kafkaSourceConnector, SSL_KEYS } from '../../jobs/connectors/kafka-source.js';
import { valueOf } from '../../schema/values/record-keys.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';
import { adaptedSource } from '../run/adapted-source.js';
import { checkedSource } from '../run/checked-source.js';
import { recordMaker } from '../run/row-values.js';
import type { Connector, Declaration, Readable } from './connector.js';
import { keysByOption, keysOf, optionsOfKeys } from './declared-keys.js';
import { badProperty, given, inTermsOf, parseProperties } from './properties.js';

const METADATA = ['topic', 'partition', 'offset', 'timestamp', 'headers', 'key'];

export const KAFKA_KEYS = keysOf([kafkaSourceConnector]);

const KEYS_BY_OPTION = {
  ...keysByOption([kafkaSourceConnector]),
  startFrom: 'scan.startup.mode',
  schemaRegistry: 'avro-confluent.url',
  sasl: 'properties.sasl.mechanism',
};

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
  const { groupId, ...options } = optionsOfKeys([kafkaSourceConnector], keys);
  const settings = given({
    ...options,
    format: isRaw ? asText(plain?.name) : keys.format?.replace('-confluent', ''),
    keyFormat: metadataColumns.key && asText(metadataColumns.key),
    metadataColumns,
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
    describe: () => ({ group: groupId as string | undefined }),
    open({ limit }, inJob) {
      // A SELECT must not move the offsets of a group whose job writes a table.
      const source = inTermsOf(KEYS_BY_OPTION, table, () =>
        kafkaSourceFromSettings(given({ ...settings, groupId: inJob ? groupId : undefined }), dialect),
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
