import { readdirSync, readFileSync } from 'node:fs';
import { MessageReader, tableFromIPC } from 'apache-arrow';
import { expect } from 'chai';
import { emulators } from '../../support/emulator-fixtures.js';
import { protoSchema, storageApi } from '../../support/storage-api.js';

const shared = (path) => new URL(`../../../../shared/${path}`, import.meta.url);
const readText = (path) => readFileSync(shared(path), 'utf8');

const LETTERS = ['alpha', 'beta', 'gamma', 'delta', 'epsilon', 'zeta', 'eta', 'theta', 'iota', 'kappa'];
const fields = (shape) => Object.entries(shape).map(([name, type]) => ({ name, type }));

/** A recorded message with protobufjs's key names and the placeholders filled in. */
function adapt(value, names) {
  if (typeof value === 'string') return value.replace(/\$\{(\w+)\}/g, (_, name) => names[name]);
  if (Array.isArray(value)) return value.map((item) => adapt(item, names));
  if (typeof value !== 'object') return value;
  const camel = (key) => key.replace(/_(.?)/g, (_, letter) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [camel(key), adapt(item, names)]));
}

/** The answer, with a wildcard wherever the recording has one. A field that only one side has stays a difference. */
function masked(actual, recorded) {
  if (recorded === '<*>' && actual != null) return recorded;
  if (Array.isArray(actual)) return actual.map((item, index) => masked(item, recorded?.[index]));
  if (typeof actual !== 'object') return actual;
  const present = Object.entries(actual).filter(([, item]) => item !== null);
  return Object.fromEntries(present.map(([key, item]) => [key, masked(item, recorded?.[key])]));
}

describe('the emulator against captures of the real service', () => {
  const start = emulators();

  for (const name of readdirSync(shared('data/grpc-recordings'))) {
    it(`replays ${name}`, async () => {
      const { bigquery } = await start({}, null);
      await bigquery.createTable('d.write_target', { schema: fields({ id: 'INT64', name: 'STRING' }) });
      await bigquery.createTable('d.empty_read_data', { schema: fields({ id: 'INT64', value: 'STRING' }) });
      await bigquery.createTable('d.read_data', {
        schema: fields({ id: 'INT64', value: 'STRING', category: 'STRING' }),
      });
      await bigquery.insert(
        'd.read_data',
        LETTERS.map((value, index) => ({
          id: index + 1,
          value,
          category: [1, 2, 5, 7, 9].includes(index + 1) ? 'a' : 'b',
        })),
      );
      const [requests, answers] = ['request', 'expected_response'].map(
        (file) => JSON.parse(readText(`data/grpc-recordings/${name}/${file}.json`)).calls,
      );
      const names = { PROJECT: bigquery.connection.projectId, DATASET_ID: 'd' };
      const api = storageApi(bigquery, { defaults: true });
      try {
        for (const [index, { method, request: given, capture = {} }] of requests.entries()) {
          const [request, recorded] = [adapt(given, names), adapt(answers[index], names)];
          // In JSON, an Int64Value is its bare number.
          if (method.endsWith('FlushRows')) request.offset = { value: request.offset };
          const call = method.endsWith('ReadRows')
            ? api.readRows(request.readStream).then((responses) => ({ responses }))
            : api.call(method.split('.')[1], request).then((response) => ({ response }));
          const answer = await call.catch(({ status, details }) => ({ status, errorMessage: details }));
          expect(masked({ method, status: 'OK', ...answer }, recorded)).to.eql(recorded);
          for (const [key, path] of Object.entries(capture))
            names[key] = path.split('.').reduce((part, step) => part[step], answer.response);
        }
      } finally {
        api.close();
      }
    });
  }

  async function firstResponse(schema, row, dataFormat) {
    const { bigquery, api } = await start({}, { schema });
    await bigquery.insert('d.t', [row]);
    return (await api.readRows((await api.session('d.t', { dataFormat })).streams[0].name))[0];
  }

  const { vectors, avroRow } = JSON.parse(readText('cases/wire-vectors.json'));

  function fieldOf(name, type, mode?) {
    const [, outer, inner] = /^(RANGE|STRUCT)<(.*)>$/.exec(type) ?? [];
    if (outer === 'RANGE') return { name, type: outer, mode, rangeElementType: { type: inner } };
    if (outer) return { name, type: outer, mode, fields: inner.split(', ').map((part) => fieldOf(...part.split(' '))) };
    return type === 'STRING(10)' ? { name, type: 'STRING', maxLength: 10 } : { name, type, mode };
  }

  it('sends the captured Avro schema and row, byte for byte (T18, T20)', async () => {
    const captured = vectors.filter(({ column }) => column);
    const row = Object.fromEntries(
      captured.map(({ column, type, input }) => [column, type === 'BYTES' ? Buffer.from(input, 'hex') : input]),
    );
    const { avroSchema, avroRows } = await firstResponse(
      captured.map(({ column, type, mode }) => fieldOf(column, type, mode)),
      row,
      'AVRO',
    );
    expect(JSON.parse(avroSchema.schema)).to.eql(avroRow.schema);
    expect(avroRows.serializedBinaryRows.toString('hex')).to.equal(avroRow.hex);
  });

  for (const { id, type, input, expected } of vectors.filter(({ form }) => form === 'arrow')) {
    it(`sends ${id}`, async () => {
      const { arrowSchema, arrowRecordBatch } = await firstResponse([{ name: 'v', type }], { v: input }, 'ARROW');
      const { values } = tableFromIPC(
        Buffer.concat([arrowSchema.serializedSchema, arrowRecordBatch.serializedRecordBatch]),
      ).getChild('v').data[0];
      expect(Buffer.from(values.buffer, values.byteOffset, expected.hex.length / 2).toString('hex')).to.equal(
        expected.hex,
      );
    });
  }

  it('sends the row of the Spark captures as they have it, in both formats', async () => {
    const nums = {
      min: `-${'9'.repeat(29)}.999999999`,
      max: `${'9'.repeat(29)}.999999999`,
      pi: '3.14',
      big_pi: '31415926535897932384626433832.795028841',
    };
    const [tm, moment] = ['01:23:45.678901', '2019-03-18T01:23:45.678901'];
    const row = {
      int_req: 42,
      bl: true,
      str: 'string',
      day: '2019-03-18',
      ts: `${moment}Z`,
      dt: moment,
      tm,
      binary: Buffer.from('bytes'),
      float: 4.2,
      nums,
      int_arr: [1, 2, 3],
      int_struct_arr: [{ i: 1 }],
    };
    const schema = [
      fieldOf('int_req', 'INT64', 'REQUIRED'),
      ...fields({
        int_null: 'INT64',
        bl: 'BOOL',
        str: 'STRING',
        day: 'DATE',
        ts: 'TIMESTAMP',
        dt: 'DATETIME',
        tm: 'TIME',
        binary: 'BYTES',
        float: 'FLOAT64',
      }),
      fieldOf('nums', 'STRUCT<min NUMERIC, max NUMERIC, pi NUMERIC, big_pi NUMERIC>'),
      fieldOf('int_arr', 'INT64', 'REPEATED'),
      fieldOf('int_struct_arr', 'STRUCT<i INT64>', 'REPEATED'),
    ];
    const capture = (name) => readFileSync(shared(`data/service-bytes/alltypes.${name}`));
    expect((await firstResponse(schema, row, 'AVRO')).avroRows.serializedBinaryRows).to.eql(capture('avro'));
    const { arrowSchema, arrowRecordBatch } = await firstResponse(schema, row, 'ARROW');
    const describe = (schemaBytes, batch) => ({
      types: new MessageReader(schemaBytes).readSchema().fields.map(String),
      rows: tableFromIPC(Buffer.concat([schemaBytes, batch])).toString(),
    });
    expect(describe(arrowSchema.serializedSchema, arrowRecordBatch.serializedRecordBatch)).to.eql(
      describe(capture('arrowschema'), capture('arrow')),
    );
  });

  async function append(name, type, protoType, row) {
    const { bigquery, api, defaultStream } = await start({}, { schema: [fieldOf(name, type)] });
    const { rowErrors } = await api.connect(defaultStream, protoSchema({ [name]: protoType })).append([row]);
    return { bigquery, rowErrors };
  }

  for (const { id, type, input, expected } of vectors.filter(({ form }) => form === 'proto')) {
    it(`reads ${id}`, async () => {
      const { protoType, varintHex, hex, value } = expected;
      const bytes = Buffer.from(varintHex ?? hex ?? Buffer.from(value).toString('hex'), 'hex');
      const row = Buffer.concat([Buffer.from(varintHex ? [8] : [10, bytes.length]), bytes]);
      const { bigquery } = await append(
        'v',
        type,
        protoType === 'message' ? { start: 'int32', end: 'int32' } : protoType,
        row,
      );
      await bigquery.insert('d.t', [{ v: input }]);
      const [appended, inserted] = await bigquery.rows('d.t');
      expect(appended).to.eql(inserted);
    });
  }

  for (const { id, type, input, expected } of vectors.filter(({ form }) => form === 'invalid-wire')) {
    it(`rejects ${id}`, async () => {
      const name = type === 'TIMESTAMP' ? 'bar' : 'foo';
      const { rowErrors } = await append(name, type, type === 'STRING(10)' ? 'string' : 'int64', { [name]: input });
      expect(rowErrors[0].message).to.include(expected.rowError ?? `on field ${name}.`);
    });
  }
});
