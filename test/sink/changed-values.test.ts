import { expect } from 'chai';
import { silentLogger } from '../../src/core/logger.js';
import { bigQuerySink } from '../../src/index.js';
import { useWorkspace } from '../support/workspace.js';
import { describeFields, fieldsOf, writeRows } from '../support/files.js';

describe('a value that the sink could change', () => {
  const space = useWorkspace();

  async function write(table, rows, options = {}) {
    const warnings = [];
    const logger = { ...silentLogger, warn: (message) => warnings.push(message) };
    const settings = { table, deliveryGuarantee: 'exactly-once', enableTableCreation: true, ...options };
    await writeRows(rows, bigQuerySink({ ...space.bigquery.connection, ...settings }), { logger });
    return { warnings, rows: await space.bigquery.rows(table) };
  }

  describe('a Date made in local time', () => {
    const { TZ } = process.env;
    before(() => void (process.env.TZ = 'Europe/Berlin'));
    after(() => void (TZ === undefined ? delete process.env.TZ : (process.env.TZ = TZ)));
    const schema = fieldsOf('born:DATE');

    it('gets one warning, whose datetimeZoneId gives the day that was meant', async () => {
      const rows = [{ BORN: new Date(1990, 2, 5) }, { BORN: new Date(1990, 2, 6) }];
      const { warnings } = await write('d.utc', rows, { schema });
      expect(warnings).to.have.length(1);
      const [, datetimeZoneId] = /"born".*datetimeZoneId: '(.*?)'/.exec(warnings[0]);
      expect(await write('d.local', rows, { schema, datetimeZoneId })).to.deep.equal({
        warnings: [],
        rows: [{ born: '1990-03-05' }, { born: '1990-03-06' }],
      });
    });

    it('is found in a list in a record, and for a DATETIME', async () => {
      const nested = [{ name: 'r', type: 'RECORD', fields: fieldsOf('at:DATETIME[]') }];
      const { warnings } = await write('d.t', [{ r: { at: [new Date(2024, 2, 5, 12)] } }], { schema: nested });
      expect(warnings.join()).to.match(/"r.at".*datetimeZoneId/);
    });

    it('gets none if UTC is asked for, or the Date is a midnight in UTC', async () => {
      const asked = await write('d.a', [{ born: new Date(1990, 2, 5) }], { schema, datetimeZoneId: 'UTC' });
      const midnight = await write('d.b', [{ born: new Date('1990-03-05') }], { schema });
      expect([...asked.warnings, ...midnight.warnings]).to.deep.equal([]);
    });
  });

  describe("another library's object, with allowFieldAddition", () => {
    class ObjectId {
      buffer = Buffer.from('65e6f0c2a1b2c3d4e5f60718', 'hex');
      toJSON() {
        return this.buffer.toString('hex');
      }
    }
    class Long {
      low = 1;
      high = 2;
      get _bsontype() {
        return 'Long';
      }
    }
    class Hidden {
      #value = 7;
      get value() {
        return this.#value;
      }
    }
    class Address {
      city = 'Oslo';
      toJSON() {
        return { city: this.city };
      }
    }
    const options = { schema: fieldsOf('id:INT64'), allowFieldAddition: true };

    it('is a bad row and adds no column, while an instance that is a record does', async () => {
      const odd = [new ObjectId(), [new ObjectId()], { inner: new Long(), n: 1 }, new Hidden()];
      const rows = [...odd.map((ref, id) => ({ id, ref })), { id: 9, address: new Address() }];
      const written = await write('d.t', rows, { ...options, onBadRow: 'skip' });
      expect(written.rows).to.deep.equal([{ id: 9n, address: { city: 'Oslo' } }]);
      expect(describeFields((await space.bigquery.table('d.t')).schema.fields)).to.equal(
        'id:INT64 address:{city:STRING}',
      );
      expect(written.warnings[0]).to.include('instance of ObjectId');
    });

    it('does not pass as a record of NULLs under ignoreUnknownValues', async () => {
      const schema = [{ name: 'ref', type: 'RECORD', fields: fieldsOf('oid:STRING') }];
      const settings = { schema, ignoreUnknownValues: true, onBadRow: 'skip' };
      expect((await write('d.t', [{ ref: new ObjectId() }], settings)).rows).to.deep.equal([]);
    });
  });

  describe('a column of another declared type', () => {
    beforeEach(async () => {
      await write('d.from', [{ zip: '00501', at: '2024-03-05T23:30:00Z' }], {
        schema: fieldsOf('zip:STRING at:TIMESTAMP'),
      });
      await write('d.to', [], { schema: fieldsOf('zip:INT64 at:DATE') });
    });

    for (const flags of ['-q', '--skip-bad-rows', '--save-mode append']) {
      it(`is named with both types in a copy with ${flags}`, async () => {
        const { stderr } = await space.succeed(`copy d.from d.to ${flags}`);
        expect(stderr).to.match(/"zip" is STRING in the input and INT64 in/);
        expect(stderr).to.match(/"at" is TIMESTAMP in the input and DATE in/);
      });
    }

    it('is named when --schema declares it, and not when the types agree', async () => {
      space.write('t.csv', 'zip\n00501\n');
      space.write('schema.json', JSON.stringify(fieldsOf('zip:STRING')));
      const { stderr } = await space.succeed('load t.csv d.to --schema schema.json');
      expect(stderr).to.match(/"zip" is STRING in the input and INT64 in/);
      expect((await space.succeed('copy d.from d.same -q')).stderr).to.equal('');
    });
  });

  it('warns of hexadecimal text for BYTES, and not of base64', async () => {
    const schema = fieldsOf('a:BYTES b:BYTES c:BYTES d:BYTES');
    const plain = { a: 'SGVs', b: 'AAAAAAAAAAAAAAA1', c: 'abcd', d: Buffer.alloc(30, 7).toString('base64') };
    const hex = { a: '0x48656C', b: '123e4567-e89b-12d3-a456-426614174000', c: 'd41d8cd98f00b204e9800998ecf8427e' };
    const { warnings } = await write('d.t', [plain, hex, hex], { schema });
    expect(warnings.map((warning) => /"(\w)".*hexadecimal.*base64/.exec(warning)?.[1])).to.deep.equal(['a', 'b', 'c']);
  });

  for (const [name, text] of [
    ['t.ndjson', '{"x":9007199254740993}\n{"x":9007199254740992}\n{"x":"9007199254740993"}\n{"x":1e22}\n'],
    ['t.json', '[{"x":9007199254740993},{"x":9007199254740992},{"x":-9007199254740993},{"x":1e22}]'],
    ['t.csv', 'x\n9007199254740993\n9007199254740992\n-9007199254740993\n1e22\n'],
  ]) {
    it(`rejects a whole number of ${name} that a FLOAT64 would change`, async () => {
      await write('d.t', [], { schema: fieldsOf('x:FLOAT64') });
      space.write(name, text);
      await space.succeed(`load ${name} d.t --dead-letters bad.ndjson`);
      expect(await space.bigquery.rows('d.t')).to.deep.equal([{ x: 9007199254740992 }, { x: 1e22 }]);
      const letters = space.read('bad.ndjson').trim().split('\n');
      expect(letters.filter((line) => /9007199254740993.*more digits than a FLOAT64/.test(line))).to.have.length(2);
    });
  }
});
