import { SQL_LIMITS, tooDeep, tooLarge } from '../limits.js';
import { located, type Position } from '../sql-error.js';
import type { NamedQuery, Query, TableItem } from '../syntax/ast.js';
import type { Dialect } from './dialect.js';
import { EMPTY_SCOPE, type Scope } from './scope.js';
import type { Relation, StoredTable, Value } from './tree.js';

/** What the names and parameters of a statement refer to. */
export interface Catalog {
  /** A view gives its query, analysed anew within `place`, so that each use has its own inputs and counts against the limits. */
  table(item: TableItem, place: Place): StoredTable | Relation;
  parameter(key: string | number): Value;
}

/** The work done on one statement, which views and WITH queries can multiply. */
export class Budget {
  private depth = 0;
  private terms = 0;

  spendTerms(count: number, at?: Position): void {
    this.terms += count;
    if (this.terms > SQL_LIMITS.terms) throw tooLarge(at);
  }

  /** Analyses an expression, and pays for all of its terms, also those that a function repeats. */
  spendOnValue(at: Position, analyse: () => Value): Value {
    const before = this.terms;
    const value = this.spend(at, analyse);
    this.spendTerms(Math.max(0, before + value.size - this.terms), at);
    return value;
  }

  /** Analyses one node. An error that has no position yet gets the node's. */
  spend<Result>(at: Position, analyse: () => Result): Result {
    this.spendTerms(1, at);
    if (++this.depth > SQL_LIMITS.depth * 2) throw tooDeep(at);
    try {
      return analyse();
    } catch (error) {
      throw located(error, at);
    } finally {
      this.depth--;
    }
  }
}

/** A WITH query, with the place where it was defined. */
export interface Definition {
  readonly query: NamedQuery;
  readonly place: Place;
}

/** Where in a statement a node stands: all that is needed to say what it means. */
export interface Place {
  readonly dialect: Dialect;
  readonly catalog: Catalog;
  readonly scope: Scope;
  /** The innermost comes last. */
  readonly definitions: readonly Definition[];
  readonly budget: Budget;
  /** For a query within an expression or a FROM clause. */
  readonly analyseQuery: (query: Query, place: Place) => Relation;
}

/** The start of a view's text, which sees no name of the statement that uses it. */
export function startOfView(place: Place, catalog: Catalog): Place {
  return { ...place, catalog, scope: EMPTY_SCOPE, definitions: [] };
}
