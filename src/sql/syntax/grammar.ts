import type { DialectName } from './ast.js';
import { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseQuery } from './query.js';

/** A cursor before the first token of the text. */
export function cursorOver(text: string, dialect: DialectName, origin?: string): Cursor {
  return new Cursor({ expression: parseExpression, query: parseQuery }, text, dialect, origin);
}
