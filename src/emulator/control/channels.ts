// Lets a test watch every emulator of its process, also one that it did not start. With no subscriber, this costs nothing.
import { channel } from 'node:diagnostics_channel';
import type { SqlCatalog, SqlEngine, TableSnapshot } from '../sql-engine.js';

/** Each `EmulatorCall`, as it arrives. */
export const arrivals = channel('bqstream:emulator:call');

/** Each statement or restriction, with the tables that it names and the error if it was refused. */
const verdicts = channel('bqstream:emulator:sql');

async function published<Result>(subject: object, work: Promise<Result>): Promise<Result> {
  try {
    const result = await work;
    verdicts.publish(subject);
    return result;
  } catch (error) {
    verdicts.publish({ ...subject, error });
    throw error;
  }
}

/** The same catalog, which notes each table that any of its methods gives. */
function noting(catalog: SqlCatalog, tables: TableSnapshot[]): SqlCatalog {
  return new Proxy(catalog, {
    get(target, key) {
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function') return member;
      return (...args: unknown[]): unknown => {
        const result: unknown = Reflect.apply(member, target, args);
        if (typeof result === 'object' && result !== null && 'scan' in result) tables.push(result as TableSnapshot);
        return result;
      };
    },
  });
}

export function observed(engine: SqlEngine): SqlEngine {
  if (!verdicts.hasSubscribers) return engine;
  return {
    ...engine,
    run(request, catalog) {
      const tables: TableSnapshot[] = [];
      return published({ request, tables }, engine.run(request, noting(catalog, tables)));
    },
    restrict: (table, restriction, ...rest) =>
      published({ restriction, tables: [table] }, engine.restrict(table, restriction, ...rest)),
  };
}
