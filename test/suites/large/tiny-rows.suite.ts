import { expect } from 'chai';
import { fromIterable } from '../../../src/index.js';
import { bigQuerySink } from '../../../src/sink/index.js';
import { closeAfterEach, emulator, run } from '../../support/sink-harness.js';

/** Each takes four bytes with its framing, so that together they pass the 10 MB of one request. */
const ROWS = 3_000_000;

describe('millions of tiny rows in one call (W11)', function () {
  this.timeout(300_000);
  closeAfterEach();

  for (const deliveryGuarantee of ['exactly-once', 'at-least-once']) {
    it(`all arrive ${deliveryGuarantee}`, async () => {
      const bigquery = await emulator();
      await bigquery.createTable('shop.flags', { schema: [{ name: 'flag', type: 'BOOL' }] });
      const rows = Array.from({ length: ROWS }, (_, index) => ({ flag: index % 3 === 0 }));

      const result = await run(
        fromIterable(rows, { id: 'flags', batchSize: ROWS }),
        bigQuerySink({ ...bigquery.connection, table: 'shop.flags', deliveryGuarantee }),
      );

      expect(result).to.include({ rowsWritten: ROWS, rowsRejected: 0 });
      const counts = bigquery.calls('AppendRows').map(({ request }) => request.rowCount);
      expect(Math.max(...counts) * 4).to.be.at.most(512 * 1024);
      expect(await bigquery.query('SELECT flag, COUNT(*) AS n FROM shop.flags GROUP BY flag ORDER BY flag')).to.eql([
        { flag: false, n: 2_000_000n },
        { flag: true, n: 1_000_000n },
      ]);
    });
  }
});
