// Writes down the GoogleSQL that bqstream sends to an emulator of this process, with the tables that it names, for
// `npm run test:zetasql`. What a test sends by hand, or through another client, is left out.
import { subscribe } from 'node:diagnostics_channel';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';

/** Both sets are bounded, so that a long run stays flat in memory. */
const MOST_KEPT = 500;
const sent = new Set();
const written = new Set();

function keep(set, item) {
  set.delete(item);
  if (set.add(item).size > MOST_KEPT) set.delete(set.values().next().value);
}

subscribe('bqstream:emulator:call', ({ metadata, request }) => {
  const { readSession, configuration, query } = request ?? {};
  const text = readSession?.readOptions?.rowRestriction ?? configuration?.query?.query ?? query;
  if (text && /bqstream/.test(readSession?.traceId ?? metadata['user-agent'] ?? '')) keep(sent, text);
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

subscribe('bqstream:emulator:sql', ({ request, restriction, tables, error }) => {
  const text = request?.sql ?? restriction;
  const folder = process.env.SQL_RECORDINGS;
  if (!folder || !text || !sent.has(text)) return;
  const line = JSON.stringify({
    kind: request ? 'statement' : 'restriction',
    text,
    tables: [...new Map(tables.map(tableOf).map((table) => [table.path.join(), table])).values()],
    parameters: request?.parameters.map(parameterOf) ?? [],
    emulator: error && { reason: error.reason, message: error.message },
  });
  if (written.has(line)) return;
  keep(written, line);
  appendFileSync(join(folder, `${process.pid}.ndjson`), `${line}\n`);
});
