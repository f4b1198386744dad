import { expect } from 'chai';
import { BqStreamError } from '../../../src/core/errors.js';
import { silentLogger } from '../../../src/core/logger.js';
import { startEmulator } from '../../../src/emulator/index.js';
import { analyseQuery, startOfStatement } from '../../../src/sql/analysis/query.js';
import { AGGREGATE_NAMES } from '../../../src/sql/functions/aggregates.js';
import { allOf } from '../../../src/sql/quote.js';
import { parseFlinkScript } from '../../../src/sql/syntax/flink-script.js';
import { typeText } from '../../../src/sql/types.js';
import { flinkDialect } from '../../../src/table/flink/dialect.js';
import { resultColumns } from '../../../src/table/plan/insert.js';
import { planQuery } from '../../../src/table/plan/query-plan.js';
import { sourceTable } from '../../../src/table/plan/source-table.js';
import { Session } from '../../../src/table/session.js';
import { seededRandom } from '../../support/sequences.js';
import { inShop } from '../../support/sql-shop.js';
import { analyzed, printCounts, shown } from '../../support/zetasql/analyzer.js';
import { COLUMNS, flinkQueries } from './flink-queries.js';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SHAPED_QUERIES = 2000;
const ZONES = ['UTC', 'Asia/Tokyo'];

const statementOf = (text) => parseFlinkScript(text).statements[0];
const columnList = (side) => Object.entries(COLUMNS).map(([name, types]) => `${name} ${types[side]}`);

/** Undefined for what bqstream refuses with an error of its own. */
function unlessRefused(work) {
  try {
    return work();
  } catch (error) {
    if (error instanceof BqStreamError) return undefined;
    throw error;
  }
}

describe(`generated Flink queries, from seed ${SEED}`, function () {
  this.timeout(600_000);
  let bigquery, readable, unused;
  const [sent, unmended] = [new Map(), new Map()];

  function resolved(text, zone = 'UTC') {
    const place = startOfStatement(flinkDialect(zone), { table: () => sourceTable('t', readable) });
    return analyseQuery(statementOf(text).query.node, place);
  }

  function typeOf(item) {
    const plain = unlessRefused(() => resolved(`SELECT ${item} FROM t`));
    const isWindow = !plain && AGGREGATE_NAMES.includes(item.split('(')[0]);
    const relation = isWindow ? unlessRefused(() => resolved(`SELECT ${item} OVER (ORDER BY i) FROM t`)) : plain;
    const kind = isWindow ? 'window' : plain?.groupBy ? 'aggregate' : 'scalar';
    return relation && { kind, type: typeText(relation.items[0].type) };
  }

  async function withVerdicts(cases) {
    const judged = [];
    for (const found of analyzed([...cases.values()])) {
      const query = found.kind === 'restriction' ? `SELECT 1 FROM shop.t WHERE ${found.text}` : found.text;
      const response = await fetch(`${bigquery.connection.endpoints.rest}/bigquery/v2/projects/local-project/queries`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ query, useLegacySql: false, dryRun: true }),
      });
      judged.push({ ...found, emulator: (await response.json()).error });
    }
    return judged;
  }

  before(async () => {
    bigquery = await startEmulator({ quotas: false });
    await bigquery.query(`CREATE SCHEMA shop; CREATE TABLE shop.t (${columnList(0)})`);
    const tables = [{ path: ['local-project', 'shop', 't'], fields: (await bigquery.table('shop.t')).schema.fields }];
    const surroundings = { logger: silentLogger, bigQueryDefaults: async () => bigquery.connection };
    const session = new Session(surroundings);
    await session.execute(statementOf(`CREATE TABLE t (${columnList(1)}) ${inShop('t')}`));
    readable = await session.registry.get('t').connector([]).read(surroundings);

    const generated = flinkQueries(seededRandom(SEED), typeOf, SHAPED_QUERIES);
    unused = generated.unused;
    for (const [index, flink] of generated.queries.entries()) {
      const plans = unlessRefused(() => {
        const relation = resolved(flink, ZONES[index % ZONES.length]);
        resultColumns(relation);
        return planQuery(relation, relation, true);
      });
      for (const { readable: source, scan } of plans?.startingAt(0).tables ?? []) {
        const { query, filter, bounds } = source.describe(scan);
        const text = query ?? allOf(filter, bounds);
        if (text) sent.set(text, { flink, kind: query ? 'statement' : 'restriction', text, tables });
      }
      for (const { readable: source } of plans?.plain.tables ?? []) {
        const text = source.identity;
        if (!source.bigQuery && !sent.has(text)) unmended.set(text, { flink, kind: 'statement', text, tables });
      }
    }
  });
  after(() => bigquery.close());

  it('call every function of the dialect', () => expect(unused).to.deep.equal([]));

  it('become GoogleSQL that ZetaSQL and the emulator accept', async () => {
    const cases = await withVerdicts(sent);
    const refused = cases.filter(({ refusal }) => refusal);
    const differing = cases.filter(({ refusal, emulator }) => !refusal !== !emulator);
    printCounts('Sent', cases, refused, differing);
    expect(cases.length).to.be.above(SHAPED_QUERIES);
    expect(refused.length + differing.length, shown([...new Set([...refused, ...differing])])).to.equal(0);
  });

  // The emulator refuses more, by rules of the service that the analyzer lacks.
  it('are refused by the emulator as by ZetaSQL, in the forms that the planner does not send', async () => {
    const cases = await withVerdicts(unmended);
    const refused = cases.filter(({ refusal }) => refusal);
    const differing = cases.filter(({ refusal, emulator }) =>
      refusal ? !emulator : emulator && !/NULLS|FULL OUTER JOIN|constant expression/.test(emulator.message),
    );
    printCounts('Not sent', cases, refused, differing);
    expect(refused.length).to.be.above(50);
    expect(differing.length, shown(differing)).to.equal(0);
  });
});
