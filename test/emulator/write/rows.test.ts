import { expect } from 'chai';
import { Timestamp } from '../../../src/core/timestamp.js';
import { protoSchema } from '../../support/storage-api.js';
import {
  DAY,
  emulators,
  EVERY_TYPE,
  EVERY_TYPE_ROWS,
  expectStatus,
  ID_NAME,
  idName,
  withIds,
} from '../../support/emulator-fixtures.js';

describe('rows appended to the emulator', () => {
  const start = emulators();

  /** What one value becomes in a column `v`, or the message of its row error. */
  async function stored(column, protoType, value, options = {}) {
    const { bigquery, api, defaultStream } = await start(options, { schema: [{ name: 'v', ...column }] });
    const { rowErrors } = await api.connect(defaultStream, protoSchema({ v: protoType })).append([{ v: value }]);
    return rowErrors ? { error: rowErrors[0].message } : (await bigquery.rows('d.t'))[0].v;
  }

  const moment = { seconds: 'int64', nanos: 'int32' };
  for (const [column, protoType, value, expected] of [
    [{ type: 'INT64' }, 'uint32', 4294967295, 4294967295n],
    [{ type: 'BOOL' }, 'uint64', 2, true],
    [{ type: 'BYTES' }, 'string', 'ab', Buffer.from('ab')],
    [{ type: 'NUMERIC' }, 'bytes', Buffer.from('007479b8', 'hex'), '-1.2'],
    [{ type: 'NUMERIC' }, 'double', 0.1234567895, '0.12345679'],
    [{ type: 'BIGNUMERIC' }, 'int64', -5, '-5'],
    [{ type: 'DATE' }, 'string', '2024-2-29', '2024-02-29'],
    [{ type: 'TIME' }, 'int64', '102806536767', '23:59:59.999999'],
    [{ type: 'DATETIME' }, 'int64', '144260611647209478', '2050-01-02T03:04:05.000006'],
    [{ type: 'TIMESTAMP' }, moment, { seconds: -1, nanos: 999_999_000 }, Timestamp.fromMicros(-1n)],
    [
      { type: 'TIMESTAMP', timestampPrecision: 12 },
      'string',
      '2025-01-01T13:00:00.123456789012+01:00',
      '2025-01-01T12:00:00.123456789012Z',
    ],
    [{ type: 'INTERVAL' }, moment, { seconds: 61 }, '0-0 0 0:1:1'],
    [
      { type: 'GEOGRAPHY' },
      'string',
      '{"type":"Polygon","coordinates":[[[0,0],[1,0],[0,1],[0,0]]]}',
      'POLYGON((0 0, 1 0, 0 1, 0 0))',
    ],
    [{ type: 'JSON' }, 'string', '{ "b": 1e2, "a": [ "\\u00e9\\"" ], "b": 2 }', '{"a":["é\\""],"b":100}'],
    [{ type: 'INT64', mode: 'REPEATED' }, ['int64'], [1, -1], [1n, -1n]],
  ]) {
    it(`reads ${JSON.stringify(protoType)} into ${column.type} (T1 to T24)`, async () => {
      expect(await stored(column, protoType, value)).to.eql(expected);
    });
  }

  for (const [column, protoType, value, error] of [
    [{ type: 'INT64', mode: 'REQUIRED' }, 'int64', undefined, 'Missing required field on field v.'],
    [{ type: 'NUMERIC' }, 'string', `1${'0'.repeat(29)}`, 'out of range'],
    [{ type: 'NUMERIC', precision: 5, scale: 2 }, 'string', '1.125', 'more than 2 fraction digits'],
    [{ type: 'DATE' }, 'string', '2023-02-29', 'Invalid date'],
    [{ type: 'JSON' }, 'string', '{a}', 'Invalid JSON'],
    [{ type: 'GEOGRAPHY' }, 'string', 'POINT(0 91)', 'Latitude'],
    [
      { type: 'RANGE', rangeElementType: { type: 'DATE' } },
      { start: 'int32', end: 'int32' },
      { start: 2, end: 2 },
      'before its end',
    ],
    [{ type: 'RECORD', fields: [{ name: 'd', type: 'DATE' }] }, { d: 'int32' }, { d: 2932897 }, 'on field v.d.'],
  ]) {
    it(`makes a row error of a bad ${column.type}: ${error} (W23, W47)`, async () => {
      expect((await stored(column, protoType, value)).error).to.include(error);
    });
  }

  it('can round excess digits instead (T22)', async () => {
    expect(
      await stored({ type: 'NUMERIC', precision: 5, scale: 2 }, 'string', '-1.125', {
        answers: { excessDigits: 'rounded' },
      }),
    ).to.equal('-1.13');
  });

  it('makes a row error of bytes that are no message, or no UTF-8', async () => {
    const { api, defaultStream } = await start();
    const rows = ['08', '1205ab', '1201ff', '0a0101', '00'].map((hex) => Buffer.from(hex, 'hex'));
    expect((await api.connect(defaultStream, idName).append(rows)).rowErrors).to.have.length(rows.length);
  });

  it('refuses a descriptor with a wrong type, or with a type that it does not hold (W45)', async () => {
    const { api, defaultStream } = await start();
    await expectStatus(
      api.connect(defaultStream, protoSchema({ id: 'string' })).append([{}]),
      'INVALID_ARGUMENT',
      'mismatched',
    );
    const descriptor = {
      name: 'Row',
      field: [{ name: 'id', number: 1, type: 'TYPE_MESSAGE', typeName: '.google.protobuf.Int64Value' }],
    };
    await expectStatus(
      api.connect(defaultStream, { ...idName, descriptor }).append([{}]),
      'INVALID_ARGUMENT',
      'is not defined',
    );
  });

  it('matches fields ignoring case, and by the column_name option (W46 to W48)', async () => {
    const { bigquery, api, defaultStream } = await start(
      {},
      {
        schema: [
          { name: 'orderId', type: 'INT64' },
          { name: 'name-列', type: 'STRING' },
        ],
      },
    );
    const schema = protoSchema({ orderid: 'int64', placeholder: 'string' });
    schema.descriptor.field[1].options = { '.google.cloud.bigquery.storage.v1.columnName': 'name-列' };
    await api.connect(defaultStream, schema).append([{ orderid: 0, placeholder: '' }, {}]);
    expect(await bigquery.rows('d.t')).to.eql([
      { orderId: 0n, 'name-列': '' },
      { orderId: null, 'name-列': null },
    ]);
  });

  it('gives defaults to absent columns, and to unset ones on request (W31)', async () => {
    const schema = ['name', 'absent'].map((name) => ({ name, type: 'STRING', defaultValueExpression: "'new'" }));
    const { bigquery, api, defaultStream } = await start({}, { schema: [ID_NAME[0], ...schema] });
    const connection = api.connect(defaultStream, idName);
    await connection.append([{}]);
    await connection.append([{}], undefined, { missingValueInterpretations: { name: 'DEFAULT_VALUE' } });
    await connection.append([{}]);
    await connection.append([{ name: 'own' }], undefined, { defaultMissingValueInterpretation: 'DEFAULT_VALUE' });
    await connection.append([{}]);
    const rows = await bigquery.rows('d.t');
    expect(rows.map(({ name }) => name)).to.eql([null, 'new', null, 'own', 'new']);
    expect(rows.map(({ absent }) => absent)).to.eql(Array(5).fill('new'));
  });

  it('streams only into partitions near the present (W34)', async () => {
    const startTime = Date.UTC(2030, 0, 1);
    const byColumn = await start(
      { startTime },
      { schema: [{ name: 'day', type: 'DATE' }], timePartitioning: { type: 'DAY', field: 'day' } },
    );
    const days = ['2019-12-31', '2020-01-02', '2030-12-31', '2031-01-02'].map((day) => ({ day }));
    const { rowErrors } = await byColumn.api
      .connect(byColumn.defaultStream, protoSchema({ day: 'string' }))
      .append(days);
    expect(rowErrors.map(({ index = '0' }) => index)).to.eql(['0', '3']);
    const { api, ids } = await start({ startTime }, { schema: ID_NAME, timePartitioning: { type: 'DAY' } });
    const append = (day) => api.connect(`${api.path(`d.t$${day}`)}/streams/_default`, idName).append(withIds(1));
    await append('20300117');
    await expectStatus(append('20300118'), 'INVALID_ARGUMENT', 'outside the allowed bounds');
    expect(await ids('d.t$20300117')).to.eql([1]);
  });

  it('takes Arrow batches of every type (W33)', async () => {
    const { bigquery, api, defaultStream } = await start({}, { schema: EVERY_TYPE });
    await bigquery.insert('d.t', EVERY_TYPE_ROWS);
    const session = await api.session('d.t', { dataFormat: 'ARROW' });
    const [{ arrowRecordBatch: rows }] = await api.readRows(session.streams[0].name);
    const response = await api
      .connect(defaultStream)
      .send({ writeStream: defaultStream, arrowRows: { writerSchema: session.arrowSchema, rows } });
    expect(response.rowErrors).to.equal(undefined);
    expect(await bigquery.rows('d.t')).to.eql([...EVERY_TYPE_ROWS, ...EVERY_TYPE_ROWS]);
  });

  describe('as changes', () => {
    const changes = protoSchema({
      id: 'int64',
      name: 'string',
      _CHANGE_TYPE: 'string',
      _CHANGE_SEQUENCE_NUMBER: 'string',
    });
    const upsert = (id, name, number?) => ({ id, name, _CHANGE_TYPE: 'UPSERT', _CHANGE_SEQUENCE_NUMBER: number });
    const remove = (id, number?) => ({ id, _CHANGE_TYPE: 'DELETE', _CHANGE_SEQUENCE_NUMBER: number });

    async function keyed(more = {}) {
      const schema = ID_NAME.map((field) => ({ ...field, mode: 'REQUIRED' }));
      const test = await start({}, { schema, tableConstraints: { primaryKey: { columns: ['id'] } }, ...more });
      const apply = (...rows) => test.api.connect(test.defaultStream, changes).append(rows);
      return { ...test, apply, names: async () => (await test.bigquery.rows('d.t')).map(({ name }) => name) };
    }

    it('keeps the last upsert of each key, and a delete needs only the key (W49)', async () => {
      const { bigquery, api, apply, names } = await keyed();
      await bigquery.insert('d.t', [
        { id: 1, name: 'loaded' },
        { id: 3, name: 'kept' },
      ]);
      await apply(upsert(1, 'a'), upsert(1, 'b'), upsert(2, 'c'), remove(2));
      expect(await names()).to.eql(['kept', 'b']);
      expect(await api.avroRows(await api.session('d.t'))).to.eql([
        { id: 3, name: 'kept' },
        { id: 1, name: 'b' },
      ]);
    });

    it('lets the larger sequence number win, and forgets a delete after two days (W50)', async () => {
      const { bigquery, apply, names } = await keyed();
      await apply(
        upsert(1, 'high', 'abc'),
        upsert(1, 'low', 'BA/FFFFFFFF'),
        upsert(2, 'first', '7'),
        upsert(2, 'tie', '07'),
        remove(3, '9'),
      );
      await apply(upsert(3, 'stale', '8'));
      expect(await names()).to.eql(['high', 'tie']);
      bigquery.clock.advance(2 * DAY + 1);
      await apply(upsert(3, 'back', '8'));
      expect(await names()).to.include('back');
    });

    it('refuses inserts among changes, bad numbers, created streams and tables without a key (W49)', async () => {
      const { api, apply } = await keyed();
      const { rowErrors } = await apply(upsert(1, 'a'), { id: 2, name: 'b' }, upsert(3, 'c', 'G'));
      expect(rowErrors.map(({ message }) => message.split(' ').at(-1))).to.eql([
        'CHANGE_TYPE',
        'CHANGE_SEQUENCE_NUMBER',
      ]);
      await expectStatus(
        api.connect(await api.createStream('d.t', 'BUFFERED'), changes).append([upsert(1, 'a')]),
        'INVALID_ARGUMENT',
      );
      await expectStatus(
        (await keyed({ tableConstraints: undefined })).apply(upsert(1, 'a')),
        'INVALID_ARGUMENT',
        'primary key',
      );
    });

    it('refuses DML, and sessions while unapplied changes are older than max_staleness (W51)', async () => {
      const { bigquery, api, job, apply } = await keyed({ maxStaleness: '0-0 0 0:15:0' });
      bigquery.streamingBuffer.hold();
      await apply(upsert(1, 'a'));
      expect((await api.session('d.t')).streams).to.equal(undefined);
      bigquery.clock.advance(15 * 60_000);
      await expectStatus(api.session('d.t'), 'INVALID_ARGUMENT', 'max_staleness');
      bigquery.streamingBuffer.release();
      expect((await api.session('d.t')).streams).to.have.length(1);
      for (const query of ['DELETE FROM d.t WHERE true', "UPDATE d.t SET name = 'b' WHERE id = 1"]) {
        expect((await job({ query: { query, useLegacySql: false } })).failure?.message, query).to.include(
          'change data capture',
        );
      }
    });
  });
});
