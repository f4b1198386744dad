import { dirname, relative, resolve, sep } from 'node:path';

const SRC = resolve(import.meta.dirname, '../src');
const CONNECTOR = ['core', 'schema', 'google', 'codec', 'sql'];
const LIBRARY = [...CONNECTOR, 'runtime', 'source', 'sink', 'connectors', 'checkpoints'];

/** What each folder of `src` may import beside itself. `cli` and the files at the top may import any folder. */
const MAY_IMPORT = {
  core: [],
  schema: ['core'],
  runtime: ['core'],
  google: ['core', 'schema'],
  codec: ['core', 'schema'],
  sql: ['core', 'schema'],
  source: CONNECTOR,
  sink: CONNECTOR,
  connectors: ['core', 'schema', 'codec'],
  checkpoints: ['core', 'google'],
  jobs: LIBRARY,
  table: [...LIBRARY, 'jobs'],
  'job-file': [...LIBRARY, 'jobs'],
  temporal: LIBRARY,
  testing: ['core', 'runtime', 'connectors', 'checkpoints'],
  emulator: ['core', 'schema', 'sql'],
};

/** Flags describe a job without the job-file reader. Only these files of the command line use it. */
const READ_JOB_FILES = ['cli/jobs/from-job-file.ts', 'cli/commands/run.ts'].map((path) => resolve(SRC, path));

const GOOGLE_CLIENT = /^(@google-cloud\/|@grpc\/|google-auth-library|google-gax)/;

const folderOf = (path) => relative(SRC, path).split(sep)[0];

/** An ESLint rule that keeps imports pointing the way docs/architecture.md draws them. */
export const importDirection = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = folderOf(context.filename);
    const allowed = MAY_IMPORT[from];
    function check({ source }) {
      const target = source?.value;
      if (typeof target !== 'string') return;
      if (allowed && GOOGLE_CLIENT.test(target) && from !== 'google' && from !== 'emulator') {
        context.report({ node: source, message: `Only src/google calls Google; ${from} may not import ${target}.` });
      }
      if (!target.startsWith('.')) return;
      const to = folderOf(resolve(dirname(context.filename), target));
      if (from === 'cli' && to === 'job-file' && !READ_JOB_FILES.includes(context.filename)) {
        context.report({ node: source, message: 'Only the commands for job files import src/job-file; use src/jobs.' });
      } else if (allowed && to !== from && !allowed.includes(to)) {
        context.report({ node: source, message: `src/${from} may not import src/${to}.` });
      }
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
