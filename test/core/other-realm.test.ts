import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { systemCodeOf } from '../../src/core/errors.js';
import { fromStored, toStored } from '../../src/core/stored-json.js';
import { startEmulator } from '../../src/emulator/index.js';
import { bigQuerySink, bigQuerySource, fromIterable, memoryCheckpoints, pipeline } from '../../src/index.js';
import { expectFailure } from '../support/failure.js';

const here = (code) => (0, eval)(`(${code})`);
const elsewhere = (code) => runInNewContext(`(${code})`);

describe('values made in another realm, as under Jest', () => {
  let bigquery;
  before(async () => (bigquery = await startEmulator()));
  after(() => bigquery.close());

  it('are stored in a checkpoint as those of this realm are', () => {
    const state = `{ at: new Date(5), seen: new Set([1]), sums: new Map([['a', { n: 2n }]]), list: [{}],
      bytes: new Uint8Array([1]), floats: new Float64Array([0.5]) }`;
    expect(toStored(elsewhere(state))).to.eql(toStored(here(state)));
    expect(fromStored(toStored(elsewhere(state)))).to.eql(here(state));
  });

  it('are refused as state when they have methods', () => {
    expect(() => toStored(elsewhere('new (class Cart { total() {} })()'))).to.throw('an instance of Cart');
  });

  it('are written as those of this realm are', async () => {
    const schema = [
      { name: 'at', type: 'TIMESTAMP' },
      { name: 'day', type: 'DATE' },
      { name: 'bytes', type: 'BYTES' },
      { name: 'buffer', type: 'BYTES' },
      { name: 'tags', type: 'STRING', mode: 'REPEATED' },
      { name: 'owner', type: 'RECORD', fields: [{ name: 'id', type: 'INT64' }] },
      { name: 'extra', type: 'JSON' },
    ];
    const row = `{ at: new Date(1500), day: new Date(0), bytes: new Uint8Array([1, 2]), buffer: new Uint8Array([3]).buffer,
      tags: new Set(['a']), owner: new Map([['id', 7]]), extra: { m: new Map([['k', new Uint8Array([4])]]), s: new Set([1]) } }`;
    const options = { ...bigquery.connection, table: 'realms.rows' };
    await bigquery.createTable(options.table, { schema });
    await pipeline(fromIterable([here(row), elsewhere(row)]))
      .to(bigQuerySink({ ...options, deliveryGuarantee: 'at-least-once' }))
      .run({ checkpoints: memoryCheckpoints() });
    const rows = [];
    for await (const each of bigQuerySource(options)) rows.push(each);
    expect(rows).to.have.length(2);
    expect(rows[0].owner).to.eql({ id: 7n });
    expect(rows[1]).to.eql(rows[0]);
  });

  it('do not pass for a row when they are promises', async () => {
    const job = pipeline(fromIterable([{ id: 1 }]))
      .filter(() => elsewhere('Promise.resolve(false)'))
      .to(bigQuerySink({ ...bigquery.connection, table: 'realms.ids', deliveryGuarantee: 'at-least-once' }));
    await bigquery.createTable('realms.ids', { schema: [{ name: 'id', type: 'INT64' }] });
    expect((await expectFailure(job.run({ checkpoints: memoryCheckpoints() }))).message).to.include(
      'returned a promise',
    );
  });

  it("keep the system's code when they are errors", () => {
    expect(systemCodeOf(elsewhere("Object.assign(new Error('gone'), { code: 'ENOENT' })"))).to.equal('ENOENT');
  });
});
