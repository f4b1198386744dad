import { SQL_LIMITS, tooDeep } from '../limits.js';
import { SqlError, UnsupportedSql } from '../sql-error.js';
import type { DialectName, Expression, Name, Query } from './ast.js';
import { type Token, tokenize } from './lexer.js';

const RESERVED_IN_BOTH = `ALL AND ANY ARRAY AS ASC BETWEEN BY CASE CAST CREATE CROSS CUBE DESC DISTINCT ELSE END ESCAPE EXCEPT
  EXISTS FALSE FETCH FOR FROM FULL GROUP GROUPING HAVING IN INNER INTERSECT INTERVAL INTO IS JOIN LATERAL LEFT LIKE LIMIT NATURAL
  NOT NULL ON OR ORDER OUTER OVER PARTITION QUALIFY RIGHT ROLLUP SELECT SET SOME TABLESAMPLE THEN TO TRUE UNION UNNEST USING WHEN
  WHERE WINDOW WITH`;

// Flink reserves many more words. Only those that the grammar needs are refused as names here.
const RESERVED: Record<DialectName, ReadonlySet<string>> = {
  google: new Set(
    `${RESERVED_IN_BOTH} ASSERT_ROWS_MODIFIED AT COLLATE CONTAINS CURRENT DEFAULT DEFINE ENUM EXCLUDE EXTRACT FOLLOWING GROUPS HASH
    IF IGNORE LOOKUP MERGE NEW NO NULLS OF PRECEDING PROTO RANGE RECURSIVE RESPECT ROWS STRUCT TREAT UNBOUNDED WITHIN`.split(
      /\s+/,
    ),
  ),
  flink: new Set(`${RESERVED_IN_BOTH} MATCH_RECOGNIZE OFFSET SIMILAR TABLE VALUES`.split(/\s+/)),
};

/** Never the text of a string, which may be a key or a token. */
function describe(token: Token): string {
  if (token.kind === 'end') return 'the end of the input';
  return token.kind === 'string' || token.kind === 'bytes' ? 'a string' : JSON.stringify(token.text.slice(0, 60));
}

/** The two rules that nest. The rules that they are made of reach them through the cursor. */
export interface Grammar {
  expression(cursor: Cursor, above?: number): Expression;
  query(cursor: Cursor): Query;
}

/** A place in a list of tokens, with the steps that every rule of the grammar takes. */
export class Cursor {
  private readonly tokens: readonly Token[];
  private index = 0;
  private depth = 0;
  /** The number that the next `?` gets. */
  nextParameter = 0;

  constructor(
    private readonly grammar: Grammar,
    readonly text: string,
    readonly dialect: DialectName,
    origin?: string,
  ) {
    this.tokens = tokenize(text, dialect, origin);
  }

  get isFlink(): boolean {
    return this.dialect === 'flink';
  }

  /** The token that lies this far ahead, or behind. */
  peek(ahead = 0): Token {
    return this.tokens[Math.max(0, Math.min(this.index + ahead, this.tokens.length - 1))] as Token;
  }

  next(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.index++;
    return token;
  }

  /** True if these keywords and symbols come next, in this order. */
  sees(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.peek(ahead).key === key);
  }

  accept(...keys: string[]): boolean {
    if (!this.sees(...keys)) return false;
    this.index += keys.length;
    return true;
  }

  acceptAny<Key extends string>(...keys: Key[]): Key | undefined {
    return keys.find((key) => this.accept(key));
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) this.fail(/\w/.test(key) ? key : `"${key}"`);
  }

  expectEnd(): void {
    if (this.peek().kind !== 'end') this.fail('the end of the input');
  }

  fail(expected: string): never {
    const token = this.peek();
    const isKeyword = /name|expression/.test(expected) && RESERVED[this.dialect].has(token.key);
    const advice = isKeyword ? '. To use a keyword as a name, put it in backticks' : '';
    throw new SqlError(`Syntax error: Expected ${expected} but got ${describe(token)}${advice}`, token);
  }

  /** Refuses, by name, syntax that begins with one of these phrases. */
  refuse(...phrases: string[]): void {
    const phrase = phrases.find((candidate) => this.sees(...candidate.split(' ')));
    if (phrase !== undefined) throw new UnsupportedSql(phrase.replace(/ \($/, ''), this.peek());
  }

  seesName(ahead = 0): boolean {
    const { kind, key } = this.peek(ahead);
    return kind === 'quoted' || (kind === 'word' && !RESERVED[this.dialect].has(key));
  }

  name(): Name {
    if (!this.seesName()) this.fail('a name');
    return this.anyName();
  }

  /** A name where a keyword would mean nothing else, as after a dot. */
  anyName(): Name {
    if (this.peek().kind !== 'word' && this.peek().kind !== 'quoted') this.fail('a name');
    const at = this.next();
    return { text: at.text, at };
  }

  string(): string {
    if (this.peek().kind !== 'string') this.fail('a string in single quotes');
    return this.next().text;
  }

  integer(): number {
    const { kind, text } = this.peek();
    if (kind !== 'integer' || !Number.isSafeInteger(Number(text))) this.fail('a whole number');
    return Number(this.next().text);
  }

  /** An expression, up to the first operator that binds no tighter than `above`. */
  expression(above?: number): Expression {
    return this.grammar.expression(this, above);
  }

  query(): Query {
    return this.grammar.query(this);
  }

  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  parenthesized<Inner>(inner: () => Inner): Inner {
    this.expect('(');
    const value = this.nested(inner);
    this.expect(')');
    return value;
  }

  /** A list in parentheses, if one comes next. */
  optionalList<Item>(item: () => Item): Item[] | undefined {
    return this.sees('(') ? this.parenthesized(() => this.list(item)) : undefined;
  }

  /** Runs a rule that may recur. Levels that it adds with `deepen` end with it. */
  nested<Inner>(rule: () => Inner): Inner {
    const outer = this.depth;
    this.deepen();
    const value = rule();
    this.depth = outer;
    return value;
  }

  /** Counts a level that a loop adds to the tree, as in `a + b + c`. */
  deepen(): void {
    if (++this.depth > SQL_LIMITS.depth) throw tooDeep(this.peek());
  }

  /** The text from this token to the last one that was taken. */
  textSince(first: Token): string {
    return this.text.slice(first.start, this.peek(-1).end);
  }

  /** The same text without what does not count: spaces, comments, hints and the case of words. */
  essenceSince(first: Token): string {
    let inHint = false;
    const tokens = this.tokens.slice(this.tokens.lastIndexOf(first, this.index), this.index).filter(({ key }) => {
      if (key === '/*+' || key === '*/') inHint = key === '/*+';
      return !inHint && key !== '*/';
    });
    return tokens.map(({ kind, key, text }) => key || kind + JSON.stringify(text)).join(' ');
  }

  /** Statements separated by semicolons, to the end of the text. */
  script<Statement>(statement: (cursor: Cursor) => Statement): Statement[] {
    const statements: Statement[] = [];
    for (;;) {
      while (this.accept(';'));
      if (this.peek().kind === 'end') return statements;
      statements.push(statement(this));
      if (this.peek().kind !== 'end' && !this.sees(';')) this.fail('";" or the end of the input');
    }
  }
}

export function seesQuery(cursor: Cursor, ahead = 0): boolean {
  const { key } = cursor.peek(ahead);
  return key === 'SELECT' || key === 'WITH' || (key === 'VALUES' && cursor.isFlink);
}
