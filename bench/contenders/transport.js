// The ceiling: grpc-js moves the same bytes, and nothing encodes or decodes a row.
import { once } from 'node:events';
import { Client, credentials } from '@grpc/grpc-js';
import protobuf from 'protobufjs/minimal.js';
import { RowBuffer } from '../../dist/codec/proto/row-buffer.js';
import { rowEncoder } from '../../dist/codec/proto/row-encoder.js';
import { parseSchema } from '../../dist/schema/table-schema.js';
import { ROWS_PER_BLOCK, rowsOf, schemaOf } from '../shapes.js';

const SERVICE = '/google.cloud.bigquery.storage.v1';
const REQUEST_BYTES = 512 * 1024;
const APPENDS_IN_FLIGHT = 16;
const asIs = (bytes) => bytes;
const named = (name) => protobuf.Writer.create().uint32(0x0a).string(name);

function connect({ endpoints }) {
  const options = {
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    'grpc-node.flow_control_window': 12 * 2 ** 20,
  };
  return new Client(endpoints.grpc, credentials.createInsecure(), options);
}

export async function write({ connection, table, shape }, tally) {
  const encoder = rowEncoder(parseSchema(schemaOf(shape)));
  const rows = new RowBuffer();
  for (const row of rowsOf(shape)) if (rows.length < REQUEST_BYTES) encoder.append(row, rows);
  const { rowCount } = rows;
  const request = named(`tables/${table}/streams/_default`)
    .uint32(0x22)
    .fork()
    .uint32(0x12)
    .bytes(rows.take())
    .ldelim()
    .finish();
  const call = connect(connection).makeBidiStreamRequest(`${SERVICE}.BigQueryWrite/AppendRows`, asIs, asIs);
  for (let sent = 0; sent < APPENDS_IN_FLIGHT; sent++) call.write(request);
  call.on('data', () => {
    tally.rows += rowCount;
    call.write(request);
  });
  await once(call, 'end');
}

export async function read({ connection, table }, tally) {
  const request = named(`sessions/${table}/streams/AVRO`).finish();
  const call = connect(connection).makeServerStreamRequest(`${SERVICE}.BigQueryRead/ReadRows`, asIs, asIs, request);
  call.on('data', () => (tally.rows += ROWS_PER_BLOCK));
  await once(call, 'end');
}
