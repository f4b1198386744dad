import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { bigQueryBatchSink, bigQuerySink } from '../../src/sink/index.js';
import * as forms from '../../src/sink/stored-forms.js';

const streaming = (options) => bigQuerySink({ table: 'shop.orders', deliveryGuarantee: 'exactly-once', ...options });
const batch = (options) => bigQueryBatchSink({ table: 'shop.orders', ...options });
const RANGE = { partitionField: 'id', partitionRangeStart: 0, partitionRangeEnd: 10, partitionRangeInterval: 1 };
const INDIRECT = { writeMethod: 'indirect', temporaryGcsBucket: 'files' };

describe("the sinks' options", () => {
  const REFUSED = [
    [
      streaming,
      { deliveryGuarantee: undefined },
      "deliveryGuarantee is required; give 'at-least-once' or 'exactly-once'",
    ],
    [streaming, { table: undefined }, 'table is required'],
    [streaming, { table: 'orders' }, 'has no dataset'],
    [streaming, { clusterFields: ['id'] }, 'did you mean "clusteredFields"'],
    [streaming, { schema: [{ name: 'id', type: 'INT65' }] }, 'did you mean INT64'],
    [streaming, { sinkParallelism: 513 }, 'sinkParallelism'],
    [streaming, { ...INDIRECT, table: () => 'shop.orders' }, 'table: can be a function only'],
    [streaming, { allowFieldAddition: true, ignoreUnknownValues: true }, 'either added or dropped'],
    [streaming, { partitionExpirationMillis: 1 }, 'needs time partitions'],
    [batch, { ...RANGE, partitionRangeEnd: undefined }, 'give all four'],
    [batch, { ...RANGE, partitionRangeEnd: 0n }, 'must be above'],
    [batch, { ...RANGE, partitionType: 'DAY' }, 'not integer ranges'],
    [batch, { writeMethod: 'indirect' }, 'needs temporaryGcsBucket or persistentGcsBucket'],
    [batch, { temporaryGcsBucket: 'files' }, "needs writeMethod: 'indirect'"],
    [batch, { ...INDIRECT, temporaryGcsBucket: 'files/*' }, 'must be a bucket name'],
    [batch, { ...INDIRECT, intermediateFormat: 'orc' }, "must be 'parquet' or 'avro'"],
    [batch, { writeAtLeastOnce: true, saveMode: 'overwrite' }, "needs saveMode: 'append'"],
    [batch, { partitionOverwriteMode: 'dynamic', saveMode: 'append' }, "needs saveMode: 'overwrite'"],
    [batch, { table: 'shop.orders$20240305' }, 'set datePartition'],
  ];
  for (const [make, options, words] of REFUSED) {
    it(`are refused with "${words}"`, () => expect(() => make(options)).to.throw(words));
  }

  it('give fingerprints that name the target and the guarantee, and that no release may change', () => {
    const tuning = { projectId: 'acme', sinkParallelism: 4, credentialsOptions: { accessToken: 'secret' } };
    expect(
      [
        streaming(tuning),
        streaming({ ...tuning, ...INDIRECT }),
        streaming({ table: () => 'shop.orders', deliveryGuarantee: 'at-least-once', cdc: { primaryKey: ['id'] } }),
        batch({ ...tuning, saveMode: 'overwrite', datePartition: '20240305' }),
      ].map(({ fingerprint }) => fingerprint),
    ).to.eql([
      'bigquery acme.shop.orders exactly-once',
      'bigquery acme.shop.orders exactly-once indirect',
      'bigquery tables named by rows at-least-once cdc',
      'bigquery-batch acme.shop.orders overwrite 20240305 direct',
    ]);
  });
});

describe('what the sinks keep in checkpoints', () => {
  const samples = JSON.parse(readFileSync(new URL('frozen/stored-forms-1.json', import.meta.url), 'utf8'));

  it('still opens in the forms of the first release', () => {
    for (const [form, values] of Object.entries(samples)) {
      for (const value of values) expect(forms.readStored(forms[form], value)).to.eql(value);
    }
  });

  it("still opens with a file's schema, and as a batch that commits on its target", () => {
    const later = JSON.parse(readFileSync(new URL('frozen/stored-forms-2.json', import.meta.url), 'utf8'));
    for (const [form, values] of Object.entries(later)) {
      for (const value of values) expect(forms.readStored(forms[form], value)).to.eql(value);
    }
  });

  it('is refused if it is newer or damaged', () => {
    const [rows] = samples.bufferedRows;
    expect(() => forms.readStored(forms.bufferedRows, { ...rows, v: 2 }))
      .to.throw()
      .with.property('code', 'CHECKPOINT_TOO_NEW');
    expect(() => forms.readStored(forms.bufferedRows, { ...rows, to: '9' }))
      .to.throw()
      .with.property('code', 'CHECKPOINT_DAMAGED');
  });
});
