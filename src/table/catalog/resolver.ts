import { toText } from '../../schema/values/text-form.js';
import { analyseRowValue } from '../../sql/analysis/expression.js';
import { bind, within, withNames } from '../../sql/analysis/from.js';
import { type Catalog, type Place, startOfView } from '../../sql/analysis/place.js';
import { analyseQuery, startOfStatement } from '../../sql/analysis/query.js';
import { visibleColumns } from '../../sql/analysis/scope.js';
import type { Relation, StoredTable } from '../../sql/analysis/tree.js';
import { SqlError } from '../../sql/sql-error.js';
import type { TableItem } from '../../sql/syntax/ast.js';
import type { Readable, Surroundings } from '../connectors/connector.js';
import { flinkDialect, parameterOf } from '../flink/dialect.js';
import { type SourceTable, sourceTable } from '../plan/source-table.js';
import type { TableDefinition, ViewDefinition } from './definition.js';
import { nameOf, type Registry } from './registry.js';

/** Analysis does no I/O. It stops at a table that has not been looked up, and starts again once it has. */
class NotLookedUp extends Error {
  constructor(readonly lookUp: () => Promise<void>) {
    super('A table has yet to be looked up.');
  }
}

interface LookedUp {
  readonly definition: TableDefinition;
  /** Tells apart the mentions of one table that have different hints. */
  readonly key: string;
  readonly readable: Readable;
}

/** A table's stored columns, with its computed ones and its own limit around them. */
function asDeclared(table: SourceTable, { written }: TableDefinition, place: Place): StoredTable | Relation {
  const { limit } = table.readable;
  if (limit === undefined && written.every(({ kind }) => kind === 'stored')) return table;
  const bound = bind(table, undefined);
  const stored = visibleColumns(bound.columns);
  const inner = within(bound, startOfView(place, place.catalog));
  const taken = written.map((column) =>
    column.kind === 'computed'
      ? { name: column.name.text, value: analyseRowValue(column.expression.node, inner, 'a computed column') }
      : stored.shift(),
  );
  const columns = [...taken, ...stored].filter((column) => column !== undefined);
  const [names, items] = [columns.map(({ name }) => name), columns.map(({ value }) => value)];
  return { kind: 'select', names, items, from: bound.input, limit: limit === undefined ? undefined : BigInt(limit) };
}

/** Resolves the names of one statement. */
export class Resolver {
  /** All that decides the statement's rows, in the user's own terms, so that it is the same in every release. */
  readonly essence: unknown[] = [];
  private readonly lookedUp: LookedUp[] = [];

  constructor(
    private readonly registry: Registry,
    private readonly surroundings: Surroundings,
    private readonly zone: string,
  ) {}

  /**
   * @param analyse - is given the start of the query's text
   * @param corrects - false for the plain form of Flink's functions
   */
  async resolve<Result>(query: ViewDefinition, analyse: (place: Place) => Result, corrects = true): Promise<Result> {
    for (;;) {
      this.essence.length = 0;
      try {
        return analyse(startOfStatement(flinkDialect(this.zone, corrects), this.enter(query)));
      } catch (error) {
        if (!(error instanceof NotLookedUp)) throw error;
        await error.lookUp();
      }
    }
  }

  private enter({ query, parameters, locals }: ViewDefinition): Catalog {
    this.essence.push(query.essence);
    return {
      table: (item, place) => this.table(item, locals, place),
      parameter: (key) => {
        const value = parameters[Number(key)];
        if (value === undefined) throw new SqlError(`No value was given for parameter ${Number(key) + 1}`);
        const parameter = parameterOf(value);
        this.essence.push(parameter.type.kind, value === null ? null : toText(value));
        return parameter;
      },
    };
  }

  private table(
    { path, hints = [] }: TableItem,
    locals: ViewDefinition['locals'],
    place: Place,
  ): StoredTable | Relation {
    const name = nameOf(path);
    const definition = locals?.get(name) ?? this.registry.get(name);
    if (definition.kind === 'VIEW') {
      if (hints.length > 0) throw new SqlError(`${name} is a view, which has no options`);
      return withNames(
        analyseQuery(definition.query.node, startOfView(place, this.enter(definition))),
        definition.columnNames,
      );
    }
    const key = JSON.stringify(hints.map((hint) => [hint.key, hint.value]));
    const found = this.lookedUp.find((entry) => entry.definition === definition && entry.key === key);
    if (found === undefined) {
      const connector = definition.connector(hints);
      throw new NotLookedUp(async () => {
        this.lookedUp.push({ definition, key, readable: await connector.read(this.surroundings) });
      });
    }
    const computed = definition.written.flatMap((column) =>
      column.kind === 'computed' ? [column.expression.essence] : [],
    );
    this.essence.push(found.readable.identity, computed);
    return asDeclared(sourceTable(definition.declaration.name, found.readable, path.at), definition, place);
  }
}
