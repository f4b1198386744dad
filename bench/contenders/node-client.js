// Google's Node client, with the settings at which it was fastest.
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { adapt, managedwriter, reader } from '@google-cloud/bigquery-storage';
import { credentials } from '@grpc/grpc-js';
import { PassThroughClient } from 'google-auth-library';
import { DATASET, rowsOf } from '../shapes.js';

const ROWS_PER_APPEND = { event: 500, wide: 250, sparse: 500 };
const APPENDS_IN_FLIGHT = 64;

function clientOptions({ projectId, endpoints }) {
  const [apiEndpoint, port] = endpoints.grpc.split(':');
  return {
    projectId,
    apiEndpoint,
    port: Number(port),
    sslCreds: credentials.createInsecure(),
    authClient: new PassThroughClient(),
    'grpc.enable_http_proxy': 0,
    // A freeze between rounds can outlast a ping's timeout, and TableReader does not survive the new connection.
    'grpc.keepalive_time_ms': -1,
    'grpc-node.flow_control_window': 12 * 2 ** 20,
  };
}

/** On the default stream, which is its cheapest: no offsets, no flushes and no checkpoints. */
export async function write(task, tally) {
  const { connection, table, shape, rowCount = Infinity, rowsPerAppend = ROWS_PER_APPEND[shape] } = task;
  const rows = rowsOf(shape);
  const client = new managedwriter.WriterClient(clientOptions(connection));
  const destinationTable = `projects/${connection.projectId}/datasets/${DATASET}/tables/${table}`;
  const { tableSchema } = await client.getWriteStream({
    streamId: `${destinationTable}/streams/_default`,
    view: 'FULL',
  });
  const writer = new managedwriter.JSONWriter({
    connection: await client.createStreamConnection({ streamId: managedwriter.DefaultStream, destinationTable }),
    protoDescriptor: adapt.convertStorageSchemaToProto2Descriptor(tableSchema, 'root'),
  });
  const inFlight = [];
  for (let sent = 0; sent < rowCount; sent += rowsPerAppend) {
    const start = sent % rows.length;
    const batch = rows.slice(start, start + rowsPerAppend);
    const result = writer.appendRows(batch).getResult();
    inFlight.push(
      result.then(({ error }) => {
        if (error) throw new Error(error.message);
        tally.rows += batch.length;
      }),
    );
    if (inFlight.length >= APPENDS_IN_FLIGHT) await inFlight.shift();
    await nextTurn();
  }
  await Promise.all(inFlight);
}

/** Its rows stay `{ f: [{ v }] }`, with NUMERIC as raw words. */
export async function read({ connection, table }, tally) {
  const client = new reader.ReadClient(clientOptions(connection));
  const tableReader = await client.createTableReader({
    table: { projectId: connection.projectId, datasetId: DATASET, tableId: table },
  });
  const rows = await tableReader.getRowStream();
  rows.on('data', ({ f }) => {
    tally.rows++;
    tally.seen?.push(`${f[0].v} ${f[1].v}`);
  });
  await once(rows, 'end');
}
