import { adapt, managedwriter, reader } from '@google-cloud/bigquery-storage';
import { credentials } from '@grpc/grpc-js';
import { expect } from 'chai';
import { PassThroughClient } from 'google-auth-library';
import { Timestamp } from '../../src/core/timestamp.js';
import { collect, range } from '../support/sequences.js';
import { emulators, withIds } from '../support/emulator-fixtures.js';

/** N1 */
function clientOptions({ connection: { projectId, endpoints } }) {
  const [apiEndpoint, port] = endpoints.grpc.split(':');
  return {
    projectId,
    apiEndpoint,
    port: Number(port),
    sslCreds: credentials.createInsecure(),
    authClient: new PassThroughClient(),
    'grpc.enable_http_proxy': 0,
  };
}

describe("Google's Node clients against the emulator", () => {
  const start = emulators();

  it('writes with managedwriter to a pending stream outside the US', async () => {
    const schema = [
      { name: 'id', type: 'INT64', mode: 'REQUIRED' },
      { name: 'paidAt', type: 'TIMESTAMP' },
      {
        name: 'lines',
        type: 'RECORD',
        mode: 'REPEATED',
        fields: [
          { name: 'price', type: 'NUMERIC' },
          { name: 'day', type: 'DATE' },
        ],
      },
    ];
    const { bigquery, api } = await start({}, { schema, location: 'EU' });
    const client = new managedwriter.WriterClient(clientOptions(bigquery));
    try {
      const destinationTable = api.path('d.t');
      const { name: streamId, tableSchema } = await client.createWriteStreamFullResponse({
        streamType: managedwriter.PendingStream,
        destinationTable,
      });
      const connection = await client.createStreamConnection({ streamId });
      const writer = new managedwriter.JSONWriter({
        connection,
        protoDescriptor: adapt.convertStorageSchemaToProto2Descriptor(tableSchema, 'root'),
      });
      await writer
        .appendRows([{ id: 1, paidAt: new Date(1500), lines: [{ price: '19.99', day: new Date(0) }] }], 0)
        .getResult();
      expect((await writer.appendRows([{ id: 2 }], 0).getResult()).error.code).to.equal(6);
      expect((await connection.finalize()).rowCount).to.equal('1');
      await client.batchCommitWriteStream({ parent: destinationTable, writeStreams: [streamId] });
      expect(await bigquery.rows('d.t')).to.eql([
        { id: 1n, paidAt: new Timestamp(1500), lines: [{ price: '19.99', day: '1970-01-01' }] },
      ]);
    } finally {
      client.close();
    }
  });

  it('reads several streams with TableReader', async () => {
    const { bigquery, ref } = await start({ rowsPerStream: 40, rowsPerResponse: 16 });
    await bigquery.insert('d.t', withIds(range(100)));
    const client = new reader.ReadClient(clientOptions(bigquery));
    try {
      const table = await client.createTableReader({ table: ref('t') });
      const rows = await collect(await table.getRowStream());
      expect(rows.map(({ f: [id, name] }) => [Number(id.v), name.v])).to.eql(range(100).map((id) => [id, null]));
    } finally {
      client.close();
    }
  });
});
