import { expect } from 'chai';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startEmulator } from '../../../src/emulator/index.js';
import { bigQuerySink, fileSink, fileSource, pipeline } from '../../../src/index.js';
import { toText } from '../../../src/schema/values/text-form.js';
import { jsonLines } from '../../support/command.js';
import { scratchDir } from '../../support/scratch.js';
import { range } from '../../support/sequences.js';
import { describeFields, fieldsOf, fileWith, runQuietly } from '../../support/files.js';

describe('a file loaded into BigQuery', () => {
  let bigquery;
  before(async () => (bigquery = await startEmulator()));
  after(() => bigquery.close());

  async function loadInto(table, input, schema) {
    const letters = join(scratchDir(), 'letters.ndjson');
    const onBadRow = fileSink({ path: letters });
    const sink = bigQuerySink({
      ...bigquery.connection,
      table,
      schema,
      deliveryGuarantee: 'exactly-once',
      enableTableCreation: true,
      onBadRow,
    });
    await runQuietly(input.to(sink), { restartStrategy: { type: 'exponential-delay' } });
    const origins = jsonLines(readFileSync(letters, 'utf8')).map(({ origin }) => Number(/\d+$/.exec(origin)));
    return { rows: (await bigquery.rows(table)).map(toText), lines: origins.sort((a, b) => a - b) };
  }

  it('gives the same rows and bad lines whether or not its rows become objects', async () => {
    const odd = {
      3: '{"ID":9007199254740993,"total":"1.50"}',
      4: '',
      500: '{"id":',
      501: '{"id":"x"}',
      2500: '{"id":1,"id":2}',
      2999: '{"id":7,"other":true}',
    };
    const line = (id) =>
      odd[id + 1] ?? `{"id":${id},"name":"Zoë ${id}","total":"${id}.25","at":"2024-03-05T01:02:03.123456Z"}`;
    const source = fileSource({
      path: fileWith('t.ndjson', range(3000).map(line).join('\n')),
      maxRecordsPerSplitFetch: 400,
    });
    const schema = fieldsOf('id:INT64 name:STRING total:NUMERIC at:TIMESTAMP');
    const direct = await loadInto('shop.direct', pipeline(source), schema);
    expect([direct.rows.length, direct.lines]).to.deep.equal([2995, [500, 501, 2500, 2999]]);
    expect(
      await loadInto(
        'shop.mapped',
        pipeline(source).map((row) => row),
        schema,
      ),
    ).to.deep.equal(direct);
  });

  it('creates the table from the columns that it infers', async () => {
    const path = fileWith('t.csv', 'Report\n\nzip;Total (€);day\n00501;1.234,5;25.12.2024\n');
    const { rows } = await loadInto('shop.inferred', pipeline(fileSource({ path })));
    expect(rows).to.deep.equal(['{"zip":"00501","Total":1234.5,"day":"2024-12-25"}']);
    expect(describeFields((await bigquery.table('shop.inferred')).schema.fields)).to.equal(
      'zip:STRING Total:FLOAT64 day:DATE',
    );
  });
});
