// What BigQuery's source and sinks declare alike.
import { formatTableName, tableNameProblem } from '../../schema/table-name.js';
import type { Address, AddressContext } from '../connector.js';
import type { Options } from '../description.js';
import { flag, type Parser, wrong } from '../spellings/sql-values.js';

export const namePart =
  (part: 'projectId' | 'datasetId' | 'tableId'): Parser<string> =>
  (text) => {
    const problem = tableNameProblem({ [part]: text });
    return problem === undefined ? text : wrong(`is not valid: ${problem}`);
  };

export const TABLE_KEYS = {
  project: namePart('projectId'),
  dataset: namePart('datasetId'),
  table: namePart('tableId'),
  'test.enabled': (text: string) =>
    flag(text) && wrong("replaces BigQuery with Flink's mocks. Use the emulator: --local"),
};

export function shownTable({ table }: Options): string {
  return typeof table === 'string' ? table : 'a query';
}

export async function addressInBigQuery(options: Options, context: AddressContext): Promise<Address> {
  const { resolveEndpoints } = await import('../../google/endpoints.js');
  const { askGoogle } = await import('../open-google.js');
  return askGoogle(options, context, async (google) => {
    // A rehearsal must never count as the real load. Ports stay out, since an emulator's change.
    const isEmulator = !resolveEndpoints(google.settings.endpoints, process.env).secure;
    const realm = context.isLocal ? 'local' : isEmulator ? 'emulator' : 'google';
    if (typeof options.table !== 'string') return { label: 'query', key: [realm, await google.billingProject()] };
    const table = await google.resolveTable(options.table);
    return { label: `${table.datasetId}.${table.tableId}`, key: [realm, formatTableName(table)] };
  });
}
