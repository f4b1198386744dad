import { z } from 'zod';
import { duplicate, unsupported } from '../api-error.js';
import type { Table } from '../storage/catalog.js';
import { rowPoliciesOf, type RowPolicy } from '../storage/row-policies.js';
import { parseBody } from '../storage/table-settings.js';
import { pageOf, type RestRequest } from './route.js';

const policyInsert = z.object({
  rowAccessPolicyReference: z.object({ policyId: z.string().regex(/^\w{1,256}$/) }),
  filterPredicate: z.string().min(1),
});

function resourceOf({ reference }: Table, { policyId, filterPredicate }: RowPolicy): object {
  return { rowAccessPolicyReference: { ...reference, policyId }, filterPredicate };
}

/** The emulator has one caller, whom every policy covers. Given the TRUE filter, no row is hidden from that caller. */
export function insertRowPolicy({ backend, body }: RestRequest, table: Table): object {
  const { rowAccessPolicyReference, filterPredicate } = parseBody(policyInsert, body);
  const [policies, { policyId }] = [rowPoliciesOf(backend, table), rowAccessPolicyReference];
  if (policies.get(policyId)) throw duplicate(`Row access policy ${policyId}`);
  if (policies.values().length === 0 && !/^\s*true\s*$/i.test(filterPredicate))
    throw unsupported('row access policies that hide rows from the caller; insert the TRUE filter first');
  return resourceOf(table, policies.set(policyId, { policyId, filterPredicate }));
}

export function listRowPolicies({ backend, query }: RestRequest, table: Table): object {
  const paging = { pageToken: query.pageToken, maxResults: query.pageSize };
  const { page, nextPageToken } = pageOf(rowPoliciesOf(backend, table).values(), paging, (it) => it.policyId, 50);
  return { nextPageToken, ...(page.length > 0 && { rowAccessPolicies: page.map((it) => resourceOf(table, it)) }) };
}
