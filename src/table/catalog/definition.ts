import type { TableField } from '../../core/field.js';
import { parseOptions, suggest } from '../../core/options.js';
import type { Pipeline } from '../../runtime/pipeline.js';
import { foldName } from '../../schema/column-name.js';
import { type Column, parseSchema } from '../../schema/table-schema.js';
import { sameName } from '../../sql/analysis/scope.js';
import { SqlError, UnsupportedSql } from '../../sql/sql-error.js';
import type { Name, Property, Query } from '../../sql/syntax/ast.js';
import type { CreateTable, FlinkColumn, Spelt } from '../../sql/syntax/flink-ddl.js';
import { bigQueryConnector } from '../connectors/bigquery.js';
import type { Connector, Declaration, DeclaredColumn } from '../connectors/connector.js';
import { SQL_NAMES } from '../connectors/declared-keys.js';
import { declaredConnector } from '../connectors/declared-table.js';
import { filesystemConnector } from '../connectors/filesystem.js';
import { kafkaConnector } from '../connectors/kafka.js';
import { pipelineConnector } from '../connectors/pipeline.js';
import { badProperty } from '../connectors/properties.js';
import { storedType } from '../connectors/schema-fit.js';
import { descriptorOptions, type TableDescriptor } from '../descriptor.js';
import { fieldOfFlink, typeOfFlink } from '../flink/types.js';

export interface TableDefinition {
  readonly kind: 'TABLE';
  readonly declaration: Declaration;
  /** The columns as the statement wrote them, computed ones too. Empty for a table that a program made. */
  readonly written: readonly FlinkColumn[];
  /** Checks the table's options, with a statement's hints laid over them. */
  connector(hints: readonly Property[]): Connector;
}

export interface ViewDefinition {
  readonly kind: 'VIEW';
  readonly query: Spelt<Query>;
  readonly columnNames?: readonly Name[] | undefined;
  /** The values of its `?`s. */
  readonly parameters: readonly unknown[];
  /** What its names mean before the environment's do. The Table API builds on unnamed tables this way. */
  readonly locals?: ReadonlyMap<string, Definition>;
}

export type Definition = TableDefinition | ViewDefinition;

/** The kinds of table that do more than their connector's declaration can say, such as push-down. */
const OWN_TABLES = new Map<string, (properties: readonly Property[], table: Declaration) => Connector>([
  ['bigquery', bigQueryConnector],
  ['filesystem', filesystemConnector],
  ['kafka', kafkaConnector],
]);

function declaredColumns({ columns, primaryKey = [] }: CreateTable): DeclaredColumn[] {
  const seen = new Set<string>();
  const declared = columns.flatMap((written) => {
    const { text: name, at } = written.name;
    if (seen.size === seen.add(foldName(name)).size) throw new SqlError(`The column ${name} is declared twice`, at);
    if (written.kind === 'computed') return [];
    const type = {
      ...written.type,
      notNull: written.type.notNull || primaryKey.some(({ text }) => sameName(text, name)),
    };
    const [column] = parseSchema([fieldOfFlink(name, type, written.comment)], { checkNames: false });
    return [{ column: column as Column, type: typeOfFlink(type), metadata: written.metadata, at }];
  });
  const stranger = primaryKey.find(({ text }) => !declared.some(({ column }) => sameName(column.name, text)));
  if (stranger) throw new SqlError(`The primary key names ${stranger.text}, which is not a stored column`, stranger.at);
  return declared;
}

function checked(definition: TableDefinition): TableDefinition {
  definition.connector([]);
  return definition;
}

export function tableOfStatement(name: string, statement: CreateTable): TableDefinition {
  const { at, columns, primaryKey } = statement;
  const property = statement.properties.findLast(({ key }) => key === 'connector');
  if (property === undefined)
    throw badProperty({ key: 'connector', at }, `is missing. Give one of '${SQL_NAMES.join("', '")}'`);
  if (!SQL_NAMES.includes(property.value)) {
    const meant = suggest(property.value, SQL_NAMES);
    const advice = meant ? `Did you mean '${meant}'?` : `It has '${SQL_NAMES.join("', '")}', and SELECT prints rows`;
    throw new UnsupportedSql(`the connector '${property.value.slice(0, 40)}'`, property.at, advice);
  }
  const connect = OWN_TABLES.get(property.value) ?? declaredConnector.bind(undefined, property.value);
  const declaration = {
    name,
    at,
    columns: declaredColumns(statement),
    primaryKey: primaryKey?.map(({ text }) => text),
  };
  const metadata = declaration.columns.find((column) => column.metadata !== undefined);
  if (metadata && property.value !== 'kafka')
    throw new UnsupportedSql(`METADATA columns in a ${property.value} table`, metadata.at);
  // CREATE TABLE AS means that the table is to be made.
  const implied =
    statement.as && property.value === 'bigquery' ? [{ key: 'write.enable-table-creation', value: 'true', at }] : [];
  return checked({
    kind: 'TABLE',
    declaration,
    written: columns,
    connector: (hints) => connect([...implied, ...statement.properties, ...hints], declaration),
  });
}

function declarationOf(name: string, schema: readonly TableField[] | undefined): Declaration {
  return {
    name,
    columns: (schema ? parseSchema(schema, { checkNames: false }) : []).map((column) => ({
      column,
      type: storedType(column),
    })),
  };
}

export function tableOfDescriptor(name: string, descriptor: TableDescriptor): TableDefinition {
  parseOptions(descriptorOptions, descriptor, 'createTable');
  const [base, declaration] = [{ ...descriptor }, declarationOf(name, descriptor.schema)];
  return checked({
    kind: 'TABLE',
    declaration,
    written: [],
    connector: (hints) => bigQueryConnector(hints, declaration, base),
  });
}

export function tableOfPipeline(
  pipeline: Pipeline<unknown>,
  schema: readonly TableField[] | undefined,
): TableDefinition {
  const declaration = declarationOf('pipeline', schema);
  return checked({
    kind: 'TABLE',
    declaration,
    written: [],
    connector: () => pipelineConnector(pipeline, declaration),
  });
}
