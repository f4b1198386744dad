import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { installed } from '../installed.js';

const fieldsOf = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const TABLE_NAME = { table_catalog: 'STRING', table_schema: 'STRING', table_name: 'STRING' };

/** As Google's reference lists them. */
const VIEWS = {
  TABLE_OPTIONS: fieldsOf({ ...TABLE_NAME, option_name: 'STRING', option_type: 'STRING', option_value: 'STRING' }),
  PARTITIONS: fieldsOf({
    ...TABLE_NAME,
    partition_id: 'STRING',
    total_rows: 'INT64',
    total_logical_bytes: 'INT64',
    total_billable_bytes: 'INT64',
    last_modified_time: 'TIMESTAMP',
    storage_tier: 'STRING',
  }),
};

function viewsIn(text) {
  return [...text.replaceAll('`', '').matchAll(/([\w:-]+)\.(\w+)\.INFORMATION_SCHEMA\.(\w+)/g)].flatMap(
    ([, project, dataset, view]) =>
      view in VIEWS ? [{ path: [project, dataset, 'INFORMATION_SCHEMA', view], fields: VIEWS[view] }] : [],
  );
}

/** A restriction is the WHERE clause of a table, whose name no column can have. */
function requestOf({ kind, text, tables, parameters }) {
  return kind === 'restriction'
    ? { sql: `SELECT 1 FROM _TABLE_ WHERE ${text}\n`, tables: [{ path: ['_TABLE_'], fields: tables[0].fields }] }
    : { sql: text, tables: [...tables, ...viewsIn(text)], parameters };
}

/** Adds `refusal` to each case that ZetaSQL's analyzer refuses. */
export function analyzed(cases) {
  // A catalog is slow to make, so the cases that share one go together.
  const sorted = cases
    .map((given) => ({ given, request: requestOf(given) }))
    .map((entry) => ({ ...entry, catalog: JSON.stringify(entry.request.tables) }))
    .sort((a, b) => (a.catalog < b.catalog ? -1 : Number(a.catalog > b.catalog)));
  const output = execFileSync('python3', [join(import.meta.dirname, 'analyze.py')], {
    input: sorted.map(({ request }) => `${JSON.stringify(request)}\n`).join(''),
    env: { ...process.env, PYTHONPATH: installed(new URL('install.sh', import.meta.url)) },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  const verdicts = output.split('\n');
  return sorted.map(({ given }, index) => ({ ...given, refusal: JSON.parse(verdicts[index]) ?? undefined }));
}

/** The first few cases, each with what was said about it. */
export function shown(cases) {
  return cases
    .toSorted((a, b) => a.text.length - b.text.length)
    .slice(0, Number(process.env.ZETASQL_SHOWN ?? 10))
    .map(({ flink, text, refusal, emulator }) =>
      [flink, text.slice(0, 1000), `ZetaSQL: ${refusal ?? 'accepted'}`, `Emulator: ${emulator?.message ?? 'accepted'}`]
        .filter(Boolean)
        .join('\n  '),
    )
    .join('\n');
}

export function printCounts(subject, checked, refused, differing) {
  console.log(`      ${subject}: ${checked.length} checked, ${refused.length} refused, ${differing.length} differing`);
}
