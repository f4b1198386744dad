// Open questions about what jobs write. Each answer is spelt as in `startEmulator({ answers })`.
import { buffer } from 'node:stream/consumers';
import avro from 'avsc';
import { uniqueId } from '../../src/core/context.js';
import { JobFailedError } from '../../src/google/rest/job-configuration.js';
import { objectUri } from '../../src/google/storage/objects.js';
import { unexpected } from './probing.js';

const ID = { name: 'id', type: 'INTEGER', mode: 'NULLABLE' };
const TEXT = { name: 'text', type: 'STRING', mode: 'NULLABLE' };
const optional = (name, type) => ({ name, type: ['null', type] });

/** Loads Avro files of one row each, whose names sort in the given order. */
async function load(space, table, fields, files) {
  const { google, bucket, dataset } = space;
  const folder = `${dataset.datasetId}/${uniqueId()}`;
  const objects = files.map((_, index) => ({ bucket, name: `${folder}/${index}.avro` }));
  try {
    for (const [index, [avroFields, row]] of files.entries()) {
      const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'Row', fields: avroFields });
      await google.objects.upload(objects[index], await buffer(encoder.end(row)));
    }
    const configuration = { sourceFormat: 'AVRO', sourceUris: objects.map(objectUri), destinationTable: table.name };
    await google.jobs.run(space.job({ load: { ...configuration, schema: { fields } } }));
  } finally {
    for (const object of objects) await google.objects.delete(object);
  }
}

export const LOAD_QUESTIONS = {
  columnsBeyondLastFile: {
    rule: 'J16',
    needsBucket: true,
    async ask(space) {
      const table = await space.newTable([TEXT]);
      await load(
        space,
        table,
        [ID, TEXT],
        [
          [[optional('id', 'long'), optional('text', 'string')], { id: 1, text: 'kept' }],
          [[optional('id', 'long')], { id: 2 }],
        ],
      );
      return (await space.query(`SELECT text FROM ${table.sql} WHERE id = 1`))[0].text === null ? 'lost' : 'loaded';
    },
  },
  looserLoadSchema: {
    rule: 'J16',
    needsBucket: true,
    ask: async (space) =>
      load(space, await space.newTable(), [ID], [[[{ name: 'id', type: 'long' }], { id: 1 }]]).then(
        () => 'accepted',
        (error) => (error instanceof JobFailedError && /mode/i.test(error.message) ? 'refused' : unexpected(error)),
      ),
  },
  policiesAfterPartitionTruncate: {
    rule: 'J20',
    async ask(space) {
      const timePartitioning = { type: 'DAY', field: 'day' };
      const table = await space.newTable([{ name: 'day', type: 'DATE' }], { timePartitioning });
      await space.addRowPolicy(table, 'TRUE');
      const query = {
        query: "SELECT 1 AS id, DATE '2024-03-05' AS day",
        destinationTable: { ...table.name, tableId: `${table.name.tableId}$20240305` },
        writeDisposition: 'WRITE_TRUNCATE',
      };
      await space.google.jobs.run(space.job({ query }));
      return (await space.rowPolicies(table)).rowAccessPolicies?.length ? 'kept' : 'removed';
    },
  },
};
