// The table of a connector that needs nothing in SQL but its declaration.
import { connectionOptions } from '../../google/options.js';
import type { Address, Connector as Declared, SinkConnector, SourceConnector } from '../../jobs/connector.js';
import type { Options } from '../../jobs/description.js';
import { inFixedOrder } from '../../jobs/job-address.js';
import { spellingsIn } from '../../jobs/spellings/spelling.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Property } from '../../sql/syntax/ast.js';
import { typeOfColumn } from '../../sql/types.js';
import { optionsIn } from '../descriptor.js';
import { checkedSource } from '../run/checked-source.js';
import type { Connector, Declaration, Readable, Surroundings, Writable } from './connector.js';
import { connectorsNamed, keysByOption, keysOf, optionsOfKeys } from './declared-keys.js';
import { ownColumns } from './pipeline.js';
import { inTermsOf, parseProperties } from './properties.js';

async function optionsFor(connector: Declared, keys: Options, surroundings: Surroundings): Promise<Options> {
  const connection = connector.callsGoogle && optionsIn(await surroundings.bigQueryDefaults(), connectionOptions);
  return { ...connection, ...optionsOfKeys([connector], keys) };
}

/** Whoever runs the statement tells a rehearsal from the real job. */
async function addressOf(connector: Declared, options: Options, surroundings: Surroundings): Promise<Address> {
  return connector.address(options, { ...surroundings, isLocal: false });
}

async function read(
  connector: SourceConnector,
  keys: Options,
  table: Declaration,
  surroundings: Surroundings,
): Promise<Readable> {
  const options = await optionsFor(connector, keys, surroundings);
  const { create } = await connector.load();
  const source = inTermsOf(keysByOption([connector]), table, () => create(options as never));
  const { key } = await addressOf(connector, options, surroundings);
  const shown = connector.shown(options);
  const fields =
    table.columns.length > 0 ? table.columns.map(({ column }) => column) : await ownColumns(source, surroundings);
  if (fields === undefined)
    throw new SqlError(`The columns of ${shown} are not known. Declare them`, table.at, 'SCHEMA_MISMATCH');
  const selecting = spellingsIn(connector.groups).flatMap(({ option, selects }) =>
    selects ? [[option.replace(/\..*/, ''), true] as const] : [],
  );
  return {
    label: `${connector.type}: read ${shown}`,
    identity: [connector.type, key, inFixedOrder(optionsIn(options, Object.fromEntries(selecting)))],
    fields,
    types: fields.map((column, index) => table.columns[index]?.type ?? typeOfColumn(column)),
    isBounded: source.boundedness !== 'continuous-unbounded',
    limit: source.limit,
    describe: () => ({}),
    open: ({ limit }) => checkedSource(source, fields, { limit }),
  };
}

async function write(
  connector: SinkConnector,
  keys: Options,
  table: Declaration,
  surroundings: Surroundings,
): Promise<Writable> {
  const options = await optionsFor(connector, keys, surroundings);
  const { create } = await connector.load();
  const sink = inTermsOf(keysByOption([connector]), table, () => create(options as never));
  const { key } = await addressOf(connector, options, surroundings);
  const shown = connector.shown(options);
  return {
    address: key.join(' '),
    columns: table.columns.length > 0 ? table.columns.map(({ column, type }) => ({ field: column, type })) : undefined,
    open({ overwrite }) {
      if (overwrite) throw new UnsupportedSql(`INSERT OVERWRITE of ${shown}`, undefined, 'Use INSERT INTO');
      return { sink, description: `${connector.type}: write ${shown} (${sink.guarantee ?? 'at-least-once'})` };
    },
  };
}

export function declaredConnector(name: string, properties: readonly Property[], table: Declaration): Connector {
  const connectors = connectorsNamed(name);
  const keys = parseProperties(properties, keysOf(connectors), `the ${name} connector`);
  const source = connectors.find((connector) => connector.role === 'source');
  const sink = connectors.find((connector) => connector.role === 'sink');
  return {
    read: (surroundings) =>
      source ? read(source, keys, table, surroundings) : Promise.reject(new UnsupportedSql(`reading from ${name}`)),
    write: (surroundings) =>
      sink ? write(sink, keys, table, surroundings) : Promise.reject(new UnsupportedSql(`writing to ${name}`)),
  };
}
