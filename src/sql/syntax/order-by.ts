import type { Ordering } from './ast.js';
import type { Cursor } from './cursor.js';

/** An ORDER BY clause, or nothing. Both dialects take NULL for the smallest value. */
export function parseOrderBy(cursor: Cursor): Ordering[] {
  if (!cursor.accept('ORDER', 'BY')) return [];
  return cursor.list(() => {
    const key = cursor.expression();
    cursor.refuse('COLLATE');
    const descending = cursor.acceptAny('ASC', 'DESC') === 'DESC';
    const nulls = cursor.accept('NULLS')
      ? (cursor.acceptAny('FIRST', 'LAST') ?? cursor.fail('FIRST or LAST'))
      : undefined;
    return { key, descending, nullsFirst: nulls === undefined ? !descending : nulls === 'FIRST' };
  });
}
