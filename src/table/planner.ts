import { systemClock } from '../core/clock.js';
import type { Row, TableField } from '../core/field.js';
import type { Source } from '../core/source.js';
import type { Job } from '../runtime/job.js';
import { pipeline } from '../runtime/pipeline.js';
import { digestOf } from '../source/read-plan.js';
import type { Place } from '../sql/analysis/place.js';
import { analyseQuery } from '../sql/analysis/query.js';
import { type Relation, typesOf } from '../sql/analysis/tree.js';
import { located, type Position, SqlError, UnsupportedSql } from '../sql/sql-error.js';
import type { Name, Property } from '../sql/syntax/ast.js';
import { typeText } from '../sql/types.js';
import type { ViewDefinition } from './catalog/definition.js';
import type { Registry } from './catalog/registry.js';
import { Resolver } from './catalog/resolver.js';
import type { Surroundings } from './connectors/connector.js';
import { explainPlan } from './plan/explain.js';
import { analyseInsert, resultColumns } from './plan/insert.js';
import { planQuery, type QueryPlans } from './plan/query-plan.js';
import { isEndless } from './plan/source-table.js';
import { type OutputColumn, querySource } from './run/query-source.js';
import type { Settings } from './settings.js';

export interface PlannedSelect {
  readonly fields: readonly TableField[];
  readonly isBounded: boolean;
  readonly explanation: string;
  /** @param inJob - true if the rows may go to a sink */
  source(inJob: boolean): Source<Row>;
}

export interface Insertion {
  readonly target: string;
  readonly at?: Position | undefined;
  readonly hints?: readonly Property[] | undefined;
  readonly columns?: readonly Name[] | undefined;
  readonly overwrite: boolean;
}

export interface PlannedInsert {
  readonly job: Job;
  /** Begins the name of its checkpoints. */
  readonly name: string;
  /** Equal for two statements exactly if one should resume the other. */
  readonly identity: string;
  readonly title: string;
  /** Where the rows go. */
  readonly target: string;
  /** Equal for two statements that would do the same. */
  readonly digest: string;
  readonly isBounded: boolean;
  readonly explanation: string;
}

interface Analysed {
  readonly relation: Relation;
  readonly columns: OutputColumn[];
}

function withOwnColumns({ query }: ViewDefinition, place: Place): Analysed {
  const relation = analyseQuery(query.node, place);
  return { relation, columns: resultColumns(relation) };
}

function shapeOf(relation: Relation): string {
  return typesOf(relation)
    .map((type) => typeText(type))
    .join();
}

/** Plans one statement, by the tables and settings that hold now. */
export class Planner {
  private readonly values: Settings['values'];
  private readonly zone: string;
  private readonly resolver: Resolver;

  constructor(
    private readonly registry: Registry,
    settings: Settings,
    private readonly surroundings: Surroundings,
  ) {
    this.values = settings.values;
    this.zone = this.values['table.local-time-zone'] ?? 'UTC';
    this.resolver = new Resolver(registry, surroundings, this.zone);
  }

  /** The query with its names resolved. Nothing is decided about how it would run. */
  resolve(query: ViewDefinition): Promise<Relation> {
    return this.resolver.resolve(query, (place) => analyseQuery(query.query.node, place));
  }

  async select(query: ViewDefinition): Promise<PlannedSelect> {
    const { columns, plans, steps, isBounded } = await this.plan(query, (place) => withOwnColumns(query, place));
    const digest = digestOf([this.resolver.essence, this.zone]);
    return {
      fields: columns.map(({ field }) => field),
      isBounded,
      explanation: steps.join('\n'),
      source: (inJob) => querySource(plans, { columns, digest, inJob, failsFast: !inJob }),
    };
  }

  /** @param repeatsOf - how often this session has run a statement to its end */
  async insert(
    query: ViewDefinition,
    insertion: Insertion,
    repeatsOf: (digest: string) => number,
  ): Promise<PlannedInsert> {
    try {
      return await this.planInsert(query, insertion, repeatsOf);
    } catch (error) {
      throw insertion.at ? located(error, insertion.at) : error;
    }
  }

  private async planInsert(
    query: ViewDefinition,
    { target, hints = [], columns: names, overwrite }: Insertion,
    repeatsOf: (digest: string) => number,
  ): Promise<PlannedInsert> {
    const definition = this.registry.get(target);
    if (definition.kind !== 'TABLE') throw new SqlError(`${target} is a view, which cannot be written to`);
    const writable = await definition.connector(hints).write(this.surroundings);
    if (names && !writable.columns)
      throw new SqlError(`${target} has no columns yet, so the query must name them with AS`);
    const { columns, plans, steps, isBounded } = await this.plan(query, (place) =>
      writable.columns
        ? analyseInsert(query.query.node, { columns: writable.columns, names }, place, this.zone)
        : withOwnColumns(query, place),
    );
    const digest = digestOf([
      this.resolver.essence,
      this.zone,
      writable.address,
      names?.map(({ text }) => text),
      overwrite,
    ]);
    const chosenName = this.values['pipeline.name'];
    const identity = JSON.stringify([chosenName ?? digest, writable.address, repeatsOf(digest)]);
    const fields = columns.map(({ field }) => field);
    const { sink, description } = writable.open({ fields, overwrite, isBounded, jobName: digestOf(identity) });
    if (!isBounded && sink.commitAt === 'end') {
      throw new UnsupportedSql(
        `${overwrite ? 'INSERT OVERWRITE' : 'writing this format'} from an unbounded table`,
        undefined,
        'It commits when the input ends. Use INSERT INTO, or a LIMIT',
      );
    }
    const source = querySource(plans, {
      columns,
      digest,
      inJob: true,
      failsFast: (sink.onBadRow ?? 'fail') === 'fail',
    });
    return {
      job: pipeline(source).to(sink),
      name: chosenName ?? `sql-${target}`,
      identity,
      digest,
      target: writable.address,
      title: `INSERT ${overwrite ? 'OVERWRITE' : 'INTO'} ${target}`,
      isBounded,
      explanation: [...steps, description].join('\n'),
    };
  }

  private async plan(
    query: ViewDefinition,
    analyse: (place: Place) => Analysed,
  ): Promise<{ columns: OutputColumn[]; plans: QueryPlans; steps: string[]; isBounded: boolean }> {
    // A statement that has no plain form has no checkpoint that is made from one.
    const plain = await this.resolver.resolve(query, analyse, false).catch((error: unknown) => {
      if (!(error instanceof SqlError)) throw error;
    });
    const { relation, columns } = await this.resolver.resolve(query, analyse);
    const plans = planQuery(
      relation,
      plain && shapeOf(plain.relation) === shapeOf(relation) ? plain.relation : relation,
      this.values['table.optimizer.source.predicate-pushdown-enabled'] ?? true,
    );
    const plan = plans.startingAt((this.surroundings.clock ?? systemClock).now());
    const endless = plan.mode === 'whole' || plan.limit !== undefined ? undefined : plan.tables.find(isEndless);
    if (endless && this.values['execution.runtime-mode'] === 'batch') {
      throw new SqlError(
        `${endless.name} is unbounded, but 'execution.runtime-mode' is 'batch'. Set it to 'streaming'`,
        endless.at,
      );
    }
    return { columns, plans, steps: explainPlan(plan), isBounded: endless === undefined };
  }
}
