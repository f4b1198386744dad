import type { Row } from '../../core/field.js';
import type { Backend } from '../backend.js';
import { toUserRow } from '../values/user-form.js';
import { columnsOf, nameOf, type Table } from './catalog.js';
import { narrow, type Piece } from './pieces.js';
import type { Collection } from './store.js';

export interface RowPolicy {
  readonly policyId: string;
  readonly filterPredicate: string;
}

/** A table's row access policies, by id. */
export function rowPoliciesOf({ store }: Backend, table: Table): Collection<RowPolicy> {
  return store.collection(`row-policies/${table.uid}`);
}

export function isTrueFilter({ filterPredicate }: RowPolicy): boolean {
  return /^\s*true\s*$/i.test(filterPredicate);
}

/** Undefined if the caller sees every row. Policies add up, and a stored one without the TRUE filter is FALSE. */
export function rowFilterOf(backend: Backend, table: Table): ((row: Row) => boolean) | undefined {
  const policies = rowPoliciesOf(backend, table).values();
  if (policies.some(isTrueFilter)) return undefined;
  return backend.access.rowFilter(nameOf(table.reference)) ?? (policies.length > 0 ? () => false : undefined);
}

/** The rows that the table's row access policies let the caller see. */
export function permittedRows(backend: Backend, table: Table, pieces: readonly Piece[]): readonly Piece[] {
  const [permits, columns] = [rowFilterOf(backend, table), columnsOf(table)];
  if (permits === undefined) return pieces;
  return pieces.flatMap((piece) => {
    const verdicts = backend.data.read(piece, columns).map((cells) => permits(toUserRow(columns, cells)));
    return narrow(piece, (position) => Boolean(verdicts[position]));
  });
}
