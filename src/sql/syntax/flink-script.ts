import { type Position, UnsupportedSql } from '../sql-error.js';
import type { Name, Property, Query, TablePath } from './ast.js';
import { type Cursor, seesQuery } from './cursor.js';
import { type CreateTable, type CreateView, parseCreate, type Spelt, spelt } from './flink-ddl.js';
import { parseHints, parseProperty, parseTablePath } from './from.js';
import { cursorOver } from './grammar.js';
import { parseQuery } from './query.js';

export interface SelectStatement {
  readonly kind: 'select';
  readonly at: Position;
  readonly query: Spelt<Query>;
}

export interface InsertStatement {
  readonly kind: 'insert';
  readonly at: Position;
  readonly path: TablePath;
  readonly hints?: readonly Property[] | undefined;
  readonly columns?: readonly Name[] | undefined;
  readonly overwrite: boolean;
  readonly query: Spelt<Query>;
}

export type FlinkStatement =
  | CreateTable
  | CreateView
  | SelectStatement
  | InsertStatement
  | ({ readonly at: Position } & (
      | {
          readonly kind: 'drop';
          readonly object: 'TABLE' | 'VIEW';
          readonly path: TablePath;
          readonly ifExists: boolean;
        }
      | { readonly kind: 'explain'; readonly statement: SelectStatement | InsertStatement }
      | { readonly kind: 'describe'; readonly path: TablePath }
      | { readonly kind: 'show'; readonly what: 'TABLES' | 'VIEWS' | 'SETTINGS' }
      | { readonly kind: 'set'; readonly property: Property }
      | { readonly kind: 'reset'; readonly key: string | undefined }
      | { readonly kind: 'add-jar' | 'quit' }
    ));

const OTHER_STATEMENTS = new Set(
  'ALTER ANALYZE CALL COMPILE DELETE LOAD MERGE REMOVE REPLACE STOP TRUNCATE UNLOAD UPDATE UPSERT USE'.split(' '),
);

const OTHER_OBJECTS =
  /^(CATALOGS?|COLUMNS|CREATE|CURRENT|DATABASES?|EXTENDED|FULL|FUNCTIONS?|JARS|JOBS|MATERIALIZED|MODELS?|MODULES|PARTITIONS|PROCEDURES|SYSTEM|USER)$/;

function refuseOtherObjects(cursor: Cursor, verb: string): void {
  const at = cursor.peek();
  if (OTHER_OBJECTS.test(at.key)) throw new UnsupportedSql(`${verb} ${at.key}`, at);
}

function parseQueryOrInsert(cursor: Cursor): SelectStatement | InsertStatement {
  const at = cursor.peek();
  if (!cursor.accept('INSERT')) {
    if (!seesQuery(cursor) && !cursor.sees('(') && !cursor.sees('TABLE'))
      cursor.fail('a statement, such as SELECT, INSERT or CREATE TABLE');
    return { kind: 'select', at, query: spelt(cursor, parseQuery) };
  }
  const overwrite = (cursor.acceptAny('INTO', 'OVERWRITE') ?? cursor.fail('INTO or OVERWRITE')) === 'OVERWRITE';
  const [path, hints] = [parseTablePath(cursor), parseHints(cursor)];
  if (cursor.sees('PARTITION')) {
    const advice =
      "To replace only the partitions that the rows belong to, set 'write.partition-overwrite-mode' = 'dynamic'";
    throw new UnsupportedSql('INSERT with PARTITION', cursor.peek(), advice);
  }
  const columns =
    seesQuery(cursor, 1) || cursor.peek(1).key === '(' ? undefined : cursor.optionalList(() => cursor.name());
  return { kind: 'insert', at, path, hints, columns, overwrite, query: spelt(cursor, parseQuery) };
}

/** Flink's client also takes `SET key=value` without quotes. */
function parseSetting(cursor: Cursor): Property {
  const at = cursor.peek();
  if (at.kind === 'string') return parseProperty(cursor);
  const textUpTo = (key: string): string => {
    const first = cursor.peek();
    if (first.kind === 'string') return cursor.string();
    do cursor.next();
    while (!cursor.sees(key) && !cursor.sees(';') && cursor.peek().kind !== 'end');
    return cursor.textSince(first);
  };
  const key = textUpTo('=');
  cursor.expect('=');
  return { key, value: textUpTo(';'), at };
}

function parseStatement(cursor: Cursor): FlinkStatement {
  const at = cursor.peek();
  const isLastWord = cursor.peek(1).key === ';' || cursor.peek(1).kind === 'end';
  if (OTHER_STATEMENTS.has(at.key)) throw new UnsupportedSql(`${at.key} statements`, at);
  switch (
    cursor.acceptAny('CREATE', 'DROP', 'EXPLAIN', 'DESCRIBE', 'DESC', 'SHOW', 'SET', 'RESET', 'ADD', 'QUIT', 'EXIT')
  ) {
    case 'CREATE':
      return parseCreate(cursor, at);
    case 'DROP': {
      cursor.accept('TEMPORARY');
      refuseOtherObjects(cursor, 'DROP');
      const object = cursor.acceptAny('TABLE', 'VIEW') ?? cursor.fail('TABLE or VIEW');
      return { kind: 'drop', at, object, ifExists: cursor.accept('IF', 'EXISTS'), path: parseTablePath(cursor) };
    }
    case 'EXPLAIN':
      cursor.accept('PLAN', 'FOR');
      cursor.refuse('ESTIMATED_COST', 'CHANGELOG_MODE', 'JSON_EXECUTION_PLAN', 'PLAN_ADVICE', 'STATEMENT SET');
      return { kind: 'explain', at, statement: parseQueryOrInsert(cursor) };
    case 'DESCRIBE':
    case 'DESC':
      if (cursor.seesName(1)) refuseOtherObjects(cursor, 'DESCRIBE');
      return { kind: 'describe', at, path: parseTablePath(cursor) };
    case 'SHOW':
      refuseOtherObjects(cursor, 'SHOW');
      if (/^(FROM|IN|LIKE|NOT)$/.test(cursor.peek(1).key)) throw new UnsupportedSql('SHOW with a filter', at);
      return { kind: 'show', at, what: cursor.acceptAny('TABLES', 'VIEWS') ?? cursor.fail('TABLES or VIEWS') };
    case 'SET':
      return isLastWord ? { kind: 'show', at, what: 'SETTINGS' } : { kind: 'set', at, property: parseSetting(cursor) };
    case 'RESET':
      return { kind: 'reset', at, key: isLastWord ? undefined : cursor.string() };
    case 'ADD':
      cursor.expect('JAR');
      cursor.string();
      return { kind: 'add-jar', at };
    case 'QUIT':
    case 'EXIT':
      return { kind: 'quit', at };
    case undefined:
      cursor.refuse('EXECUTE PLAN');
      cursor.accept('EXECUTE');
      return parseQueryOrInsert(cursor);
  }
}

/** The INSERTs of a statement set run in turn, as if its brackets were not there. */
function parseUnlessBracket(cursor: Cursor): FlinkStatement[] {
  if (cursor.accept('BEGIN', 'STATEMENT', 'SET') || cursor.accept('END')) return [];
  cursor.accept('EXECUTE', 'STATEMENT', 'SET', 'BEGIN');
  return [parseStatement(cursor)];
}

/** All the statements of a script, so that a slip in the last is found before the first has run. */
export function parseFlinkScript(
  text: string,
  origin?: string,
): { statements: FlinkStatement[]; parameterCount: number } {
  const cursor = cursorOver(text, 'flink', origin);
  return { statements: cursor.script(parseUnlessBracket).flat(), parameterCount: cursor.nextParameter };
}
