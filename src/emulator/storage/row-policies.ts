import type { Backend } from '../backend.js';
import type { Table } from './catalog.js';
import type { Collection } from './store.js';

export interface RowPolicy {
  readonly policyId: string;
  readonly filterPredicate: string;
}

/** A table's row access policies, by id. */
export function rowPoliciesOf({ store }: Backend, table: Table): Collection<RowPolicy> {
  return store.collection(`row-policies/${table.uid}`);
}
