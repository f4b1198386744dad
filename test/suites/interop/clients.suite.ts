import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { bigQuerySink, bigQuerySource, fromIterable, memoryCheckpoints, pipeline } from '../../../src/index.js';
import { emulators, EVERY_TYPE, EVERY_TYPE_ROWS } from '../../support/emulator-fixtures.js';
import { collect } from '../../support/sequences.js';

const run = promisify(execFile);
const here = (name) => join(import.meta.dirname, name);
const installed = async (language) =>
  (await run('bash', [here('install.sh'), language])).stdout
    .trim()
    .split('\n')
    .at(-1)
    .replace(/^[^/]*/, '');

// Python's REST client gives the JSON value null as it gives NULL, and folds hours into days. Its Arrow holds 76 digits.
const ROWS = EVERY_TYPE_ROWS.map((row) => ({
  ...row,
  j: row.j === 'null' ? '[null]' : row.j,
  iv: row.iv?.replace(' 100:', ' 23:') ?? null,
  big: row.big?.replace('5789', '578') ?? null,
}));

/** Rows as JSON, with each scalar but floats and booleans as its text. */
function asText(rows) {
  return JSON.stringify(rows, function (key, value) {
    if (Buffer.isBuffer(this[key])) return this[key].toString('base64');
    return typeof value === 'bigint' ? String(value) : value;
  });
}

describe("Google's clients for other languages", function () {
  this.timeout(600_000);
  const start = emulators();

  /** An emulator outside the US, with `d.ours` filled by the sink and an empty `d.theirs`. */
  async function prepared(schema = EVERY_TYPE, answers = {}) {
    const { bigquery } = await start({ rowsPerStream: 2, answers }, null);
    await bigquery.createTable('d.ours', { schema: EVERY_TYPE, location: 'europe-west1' });
    await bigquery.createTable('d.theirs', { schema });
    await pipeline(fromIterable(ROWS, { id: 'rows' }))
      .to(bigQuerySink({ ...bigquery.connection, table: 'd.ours', deliveryGuarantee: 'exactly-once' }))
      .run({ checkpoints: memoryCheckpoints(), restartStrategy: { type: 'exponential-delay' } });
    const client = async (command, args, input, env = {}) => {
      const running = run(command, args, {
        env: { ...process.env, ...bigquery.env, NO_GCE_CHECK: 'true', NO_PROXY: '*', no_proxy: '*', ...env },
      });
      running.child.stdin.end(input);
      return (await running).stdout;
    };
    const expectTheirs = async (rows) => {
      for (const readDataFormat of ['AVRO', 'ARROW']) {
        const read = await collect(bigQuerySource({ ...bigquery.connection, table: 'd.theirs', readDataFormat }));
        expect(read, readDataFormat).to.have.deep.members(rows);
      }
    };
    return { client, expectTheirs };
  }

  describe('Python', () => {
    let env;
    before(async () => (env = { PYTHONPATH: await installed('python') }));

    it('reads every type that the sink wrote, in every format', async () => {
      const { client } = await prepared();
      const ways = JSON.parse(await client('python3', [here('client.py'), 'read', 'd.ours'], '', env));
      expect(Object.keys(ways)).to.have.length(7);
      for (const [way, rows] of Object.entries(ways)) expect(rows, way).to.have.deep.members(JSON.parse(asText(ROWS)));
    });

    for (const [way, lacks] of Object.entries({
      proto: [],
      arrow: [],
      insertAll: [],
      parquet: ['JSON', 'INTERVAL', 'RANGE'],
    })) {
      it(`writes every type that ${way} carries, for the source to read`, async () => {
        const schema = EVERY_TYPE.filter(({ type }) => !lacks.includes(type));
        const rows = ROWS.map((row) => Object.fromEntries(schema.map(({ name }) => [name, row[name]])));
        const { client, expectTheirs } = await prepared(schema);
        await client('python3', [here('client.py'), way, 'd.theirs'], asText(rows), env);
        await expectTheirs(rows);
      });
    }
  });

  describe('Java', () => {
    it('reads what the sink wrote, writes what the source reads, and understands the refusals (W14, W15, W25)', async () => {
      const jars = await installed('java');
      const { client, expectTheirs } = await prepared(EVERY_TYPE, { unroutedAppend: 'served' });
      const report = JSON.parse(
        await client('java', ['-XX:TieredStopAtLevel=1', '-cp', `${jars}/*`, here('Client.java')], asText(ROWS)),
      );
      expect(report.rows).to.have.deep.members(JSON.parse(asText(ROWS)));
      expect(report.refusals).to.eql(['OffsetAlreadyExists 3', 'OffsetOutOfRange 3']);
      expect(report.rest).to.equal('from Java: 3');
      await expectTheirs([...ROWS, ...ROWS]);
    });
  });
});
