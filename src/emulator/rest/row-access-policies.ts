import { z } from 'zod';
import { duplicate, unsupported } from '../api-error.js';
import type { Table } from '../storage/catalog.js';
import { isTrueFilter, rowPoliciesOf, type RowPolicy } from '../storage/row-policies.js';
import { parseBody } from '../storage/table-settings.js';
import { pageOf, type RestRequest } from './route.js';

const policyInsert = z.object({
  rowAccessPolicyReference: z.object({ policyId: z.string().regex(/^\w{1,256}$/) }),
  filterPredicate: z.string().min(1),
});

function resourceOf({ reference }: Table, { policyId, filterPredicate }: RowPolicy): object {
  return { rowAccessPolicyReference: { ...reference, policyId }, filterPredicate };
}

/** The emulator has one caller, whom every policy covers. With the TRUE filter it sees every row, and with only FALSE none. */
export function insertRowPolicy({ backend, body }: RestRequest, table: Table): object {
  const { rowAccessPolicyReference, filterPredicate } = parseBody(policyInsert, body);
  const [policies, { policyId }] = [rowPoliciesOf(backend, table), rowAccessPolicyReference];
  if (policies.get(policyId)) throw duplicate(`Row access policy ${policyId}`);
  if (!policies.values().some(isTrueFilter) && !/^\s*(true|false)\s*$/i.test(filterPredicate))
    throw unsupported('row access policies that hide some rows from the caller; insert the TRUE filter first');
  return resourceOf(table, policies.set(policyId, { policyId, filterPredicate }));
}

export function listRowPolicies({ backend, query }: RestRequest, table: Table): object {
  const paging = { pageToken: query.pageToken, maxResults: query.pageSize };
  const { page, nextPageToken } = pageOf(rowPoliciesOf(backend, table).values(), paging, (it) => it.policyId, 50);
  return { nextPageToken, ...(page.length > 0 && { rowAccessPolicies: page.map((it) => resourceOf(table, it)) }) };
}
