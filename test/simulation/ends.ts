import { deepStrictEqual } from 'node:assert';
import { join } from 'node:path';
import {
  bigQueryBatchSink,
  bigQuerySink,
  bigQuerySource,
  fileSink,
  fileSource,
  fromIterable,
  memoryCheckpoints,
  pipeline,
} from '../../src/index.js';
import { scratchDir } from '../support/scratch.js';
import { range } from '../support/sequences.js';
import { letterNumber } from './checker.js';
import { isRivalNumber } from './neighbours.js';
import { SimulatedFile } from './output-file.js';
import {
  COLUMNS,
  hasLongName,
  INPUT,
  isLongOverdue,
  numberOf,
  OLD_ROWS,
  ROWS_PER_HOUR,
  TARGET_COLUMNS,
} from './rows.js';

const inputFiles = new Map();

async function writeInput(format) {
  const path = join(scratchDir(), `input.${format}${format === 'ndjson' ? '.gz' : ''}`);
  await pipeline(fromIterable(INPUT, { id: 'input' }))
    .to(fileSink({ path, schema: COLUMNS }))
    .run({ checkpoints: memoryCheckpoints() });
  return path;
}

/** Sets up the input, and gives a function that makes the source as a new process would. */
export async function prepareSource({ source, batchRows, readers, limit }, bigquery) {
  if (source === 'iterable') return () => fromIterable(INPUT, { id: 'input', batchSize: batchRows });
  if (!/table|query|follow/.test(source)) {
    if (!inputFiles.has(source)) inputFiles.set(source, writeInput(source));
    const path = await inputFiles.get(source);
    return () => fileSource({ path, schema: COLUMNS, maxRecordsPerSplitFetch: batchRows });
  }
  await bigquery.createTable('sim.input', { schema: COLUMNS, timePartitioning: { type: 'HOUR', field: 'seen' } });
  await bigquery.insert('sim.input', source === 'follow' ? INPUT.slice(0, 3 * ROWS_PER_HOUR) : INPUT);
  const table = 'sim.input';
  const selection = {
    table: { table },
    'table-arrow': { table, readDataFormat: 'ARROW' },
    query: { query: 'SELECT * FROM sim.input', cacheExpirationTimeInMinutes: 0 },
    follow: { table, boundedness: 'continuous-unbounded' },
  }[source];
  const tuning = { readParallelism: readers, maxRecordsPerSplitFetch: batchRows, slowStreamMs: 0 };
  return (choices) => bigQuerySource({ ...bigquery.connection, ...selection, ...tuning, limit, ...choices });
}

const LETTER_COLUMNS = [
  ...['row', 'column', 'reason', 'origin'].map((name) => ({ name, type: 'STRING' })),
  { name: 'rejectedAt', type: 'TIMESTAMP' },
];
const withoutRivals = (rows, numberIn = numberOf) => rows.filter((row) => !isRivalNumber(numberIn(row)));

function lettersOf({ letters, output }, bigquery) {
  if (letters === 'file') {
    const file = new SimulatedFile(`letters.${output?.format ?? 'ndjson'}`, {
      unwrapDeadLetters: false,
      schema: LETTER_COLUMNS,
    });
    const make = () => fileSink({ path: file.path, saveMode: output?.saveMode });
    return { file, make, read: async () => withoutRivals(await file.read(), letterNumber) };
  }
  const table = 'sim.letters';
  return {
    make: () =>
      bigQuerySink({ ...bigquery.connection, table, deliveryGuarantee: 'exactly-once', enableTableCreation: true }),
    read: async () => ((await bigquery.table(table)) ? bigquery.rows(table) : []),
  };
}

function sinkOptionsOf({ sink, source, operator }) {
  const table = 'sim.target';
  const indirect = { writeMethod: 'indirect', temporaryGcsBucket: 'staging' };
  const many = { table: (row) => `sim.target${numberOf(row) % 3}`, maxOpenTables: 2 };
  // Several streams or partitions are read in no order, so the rows must say it.
  const order = /table|query|follow/.test(source) ? { sequenceNumber: (row) => numberOf(row) } : {};
  const changeType = (row) => (isDeletion(numberOf(row)) ? 'DELETE' : 'UPSERT');
  return {
    'exactly-once': { table, deliveryGuarantee: 'exactly-once', allowFieldAddition: operator === 'new-column' },
    'at-least-once': { table, deliveryGuarantee: 'at-least-once', allowFieldAddition: operator === 'new-column' },
    cdc: { table, deliveryGuarantee: 'at-least-once', cdc: { primaryKey: ['key'], changeType, ...order } },
    'many-exactly-once': { ...many, deliveryGuarantee: 'exactly-once' },
    'many-at-least-once': { ...many, deliveryGuarantee: 'at-least-once' },
    indirect: { table, deliveryGuarantee: 'exactly-once', ...indirect, intermediateFormat: 'avro' },
    'batch-append': { table, saveMode: 'append' },
    'batch-overwrite': { table, saveMode: 'overwrite' },
    'batch-dynamic': { table, saveMode: 'overwrite', partitionOverwriteMode: 'dynamic' },
    'batch-indirect': { table, saveMode: 'overwrite', ...indirect },
  }[sink];
}

export const isDeletion = (n) => n % 13 === 0 && !hasLongName(n);

/** Sets up the target, and says how to make its sink, read it back, and tell the rows that it must refuse. */
export async function prepareSink(schedule, bigquery) {
  const { sink, writers } = schedule;
  const letters = schedule.letters && lettersOf(schedule, bigquery);
  const onBadRow = () => letters?.make() ?? 'skip';
  const readLetters = letters?.read;
  const schema = TARGET_COLUMNS;
  const ofLetters = schedule.output?.kind === 'letters' && {
    file: letters.file,
    makeRival: () =>
      fileSink({
        path: join(letters.file.directory, 'rival.ndjson'),
        schema,
        saveMode: 'append',
        onBadRow: onBadRow(),
      }),
  };
  if (sink === 'file') {
    const { format = 'ndjson', saveMode } = (!ofLetters && schedule.output) || {};
    const file = new SimulatedFile(`target.${format}`, { schema });
    const make = (choices) => fileSink({ path: file.path, schema, saveMode, onBadRow: onBadRow(), ...choices });
    return {
      tables: [],
      file,
      readLetters,
      isBad: hasLongName,
      make,
      makeRival: (rival) => make({ saveMode: rival.saveMode }),
      readAll: () => file.read(),
      async read() {
        const rows = await file.read();
        const own = withoutRivals(rows);
        // Another job may add to a file once its owner has finished.
        if (schedule.output?.kind === 'own-file')
          deepStrictEqual(withoutRivals(rows.slice(0, own.length)), own, 'the file mixes two jobs');
        return own;
      },
      ...ofLetters,
    };
  }

  const isBatch = sink.startsWith('batch');
  const tables = sink.startsWith('many') ? range(3).map((at) => `sim.target${at}`) : ['sim.target'];
  const layout =
    sink === 'cdc'
      ? { tableConstraints: { primaryKey: { columns: ['key'] } } }
      : { timePartitioning: { type: 'DAY', field: 'due' } };
  for (const table of tables) await bigquery.createTable(table, { schema: TARGET_COLUMNS, ...layout });
  if (isBatch) await bigquery.insert('sim.target', OLD_ROWS);
  await bigquery.createBucket('staging');
  const options = { ...bigquery.connection, ...sinkOptionsOf(schedule), sinkParallelism: writers };
  const readAll = async () => (await Promise.all(tables.map((table) => bigquery.rows(table)))).flat();
  return {
    tables,
    readLetters,
    isBad: (n) => hasLongName(n) || (sink.endsWith('-once') && isLongOverdue(n)),
    make: () => (isBatch ? bigQueryBatchSink : bigQuerySink)({ ...options, onBadRow: onBadRow() }),
    makeRival: () => bigQueryBatchSink({ ...bigquery.connection, table: 'sim.target', saveMode: 'append' }),
    readAll,
    read: async () => withoutRivals(await readAll()),
    ...ofLetters,
  };
}
