// Writes down the GoogleSQL that bqstream sends to an emulator of this process, with the tables that it names, for
// `npm run test:zetasql`. What a test sends by hand, or through another client, is left out.
import { subscribe } from 'node:diagnostics_channel';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';

const sent = new Set();
const written = new Set();

subscribe('bqstream:emulator:call', ({ metadata, request }) => {
  const { readSession, configuration, query } = request ?? {};
  if (/bqstream/.test(readSession?.traceId ?? '')) sent.add(readSession.readOptions?.rowRestriction);
  else if (/bqstream/.test(metadata['user-agent'] ?? '')) sent.add(configuration?.query?.query ?? query);
});

function tableOf({ reference: { projectId, datasetId, tableId }, fields, settings: { timePartitioning } }) {
  const pseudo =
    timePartitioning && !timePartitioning.field
      ? [['_PARTITIONTIME', 'TIMESTAMP'], ...(timePartitioning.type === 'DAY' ? [['_PARTITIONDATE', 'DATE']] : [])]
      : [];
  return {
    path: [projectId, datasetId, tableId],
    fields: [...fields, ...pseudo.map(([name, type]) => ({ name, type, pseudo: true }))],
  };
}

function parameterOf({ name, parameterType: { type, arrayType } }) {
  return arrayType ? { name, type: arrayType.type, mode: 'REPEATED' } : { name, type };
}

subscribe('bqstream:emulator:sql', ({ request, catalog, restriction, table, error }) => {
  const text = request?.sql ?? restriction;
  const folder = process.env.SQL_RECORDINGS;
  if (!folder || !text || !sent.has(text)) return;
  const line = JSON.stringify({
    kind: request ? 'statement' : 'restriction',
    text,
    tables: (request ? [...catalog.read.values()] : [table]).map(tableOf),
    parameters: request?.parameters.map(parameterOf) ?? [],
    emulator: error && { reason: error.reason, message: error.message },
  });
  if (written.has(line)) return;
  if (written.size > 1000) written.clear();
  written.add(line);
  appendFileSync(join(folder, `${process.pid}.ndjson`), `${line}\n`);
});
