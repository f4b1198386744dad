import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { startEmulator } from 'bqstream/emulator';
import { scratchDir } from '../scratch.js';
import { BLOCKS } from './pages.js';

const columns = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const daysAgo = (days) => new Date(Date.now() - days * 86_400_000);
const day = daysAgo(1).toISOString().slice(0, 10);

const FILES = {
  'orders.csv': `id,status,total,day\n11,paid,120.5,${day}\n12,open,7,${day}\n13,paid,3,${day}\n14,paid,9,${day}\n`,
  'february.csv.gz': gzipSync(`id,status,total,day\n21,paid,40,${day}\n`),
  'messy.csv': 'id,total\n31,5\n32,twelve\n',
  'orders.ndjson': '{"id":41,"total":2}\n',
  'repaired.ndjson': `${JSON.stringify({
    row: '{"id":32,"total":12}',
    column: 'total',
    reason: 'it is not a NUMERIC',
    origin: 'messy.csv line 3',
    rejectedAt: daysAgo(0),
  })}\n`,
  'logs/web.ndjson.gz': gzipSync('{"level":"info","message":"started"}\n'),
  'revenue.schema.json': JSON.stringify(columns({ id: 'INT64', total: 'NUMERIC' })),
};

/** A new working directory and a new emulator, with the files and tables that the manual's examples name. */
export async function startFixture(adapt) {
  const cwd = scratchDir();
  const shown = BLOCKS.filter(({ file }) => file).map(({ file, code }) => [file, adapt(code)]);
  for (const [name, content] of [['package.json', '{"type":"module"}'], ...Object.entries(FILES), ...shown]) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }

  const bigquery = await startEmulator({ projectId: 'my-project' });
  await bigquery.createTable('shop.orders', {
    schema: [
      ...columns({ id: 'INT64', status: 'STRING', total: 'NUMERIC', city: 'STRING', day: 'DATE' }),
      { name: 'updatedAt', type: 'TIMESTAMP' },
      { name: 'shipTo', type: 'RECORD', fields: columns({ city: 'STRING' }) },
    ],
    timePartitioning: { type: 'DAY', field: 'day' },
  });
  const inOslo = { city: 'Oslo', day, updatedAt: daysAgo(1), shipTo: { city: 'Oslo' } };
  await bigquery.insert('shop.orders', [
    { id: 1, status: 'paid', total: '250.5', ...inOslo },
    { id: 2, status: 'open', total: '19.99', ...inOslo },
  ]);
  const revenue = columns({ id: 'INT64', total: 'NUMERIC' });
  await bigquery.createTable('shop.revenue', { schema: revenue });
  await bigquery.createTable('shop.payments', { schema: [...revenue, { name: 'paidAt', type: 'TIMESTAMP' }] });
  await bigquery.createBucket('my-staging');

  const clicks = columns({ page: 'STRING', at: 'TIMESTAMP' });
  await bigquery.createTable('web.clicks', { schema: clicks, timePartitioning: { type: 'DAY', field: 'at' } });
  await bigquery.insert('web.clicks', [{ page: '/', at: daysAgo(3) }]);
  await bigquery.createTable('archive.clicks', { schema: clicks });
  return { cwd, bigquery };
}
