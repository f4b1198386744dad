import type { Column } from '../../../schema/table-schema.js';
import { tagOf } from '../../proto/descriptor.js';
import { type JsonInput, Word } from './json-input.js';
import { type Mover, scalarMover } from './scalar-movers.js';

const [COMMA, COLON, OPEN_LIST, CLOSE_LIST, LETTER_N, OPEN_RECORD, CLOSE_RECORD] = [
  0x2c, 0x3a, 0x5b, 0x5d, 0x6e, 0x7b, 0x7d,
];
const NULL = new Word('null');

class Field {
  /** With its quotes and the colon. */
  readonly key: Word;
  readonly tag: number;
  readonly move: Mover;
  readonly isRequired: boolean;
  /** In a file, null in a JSON column is JSON's null. */
  readonly takesNull: boolean;
  /** The field that last came after this one: lines mostly repeat their order of keys. */
  next: Field | undefined;
  /** The record in which it was last seen, to notice a key that comes twice. */
  seenIn = 0;

  constructor(column: Column, index: number) {
    const { type, mode, fields } = column;
    const moveItem = type === 'RECORD' || type === 'RANGE' ? recordMover(fields) : scalarMover(type, column);
    this.key = new Word(`${JSON.stringify(column.name)}:`);
    this.tag = tagOf(column, index);
    this.move = mode === 'REPEATED' ? listMover(moveItem) : moveItem;
    this.isRequired = mode === 'REQUIRED';
    this.takesNull = !this.isRequired && type !== 'JSON';
  }
}

function listMover(moveItem: Mover): Mover {
  return (input, out, tag) => {
    if (!input.take(OPEN_LIST)) return false;
    if (input.take(CLOSE_LIST)) return true;
    do {
      input.peek();
      if (!moveItem(input, out, tag)) return false;
    } while (input.take(COMMA));
    return input.take(CLOSE_LIST);
  };
}

/** Moves an object whose keys are columns in the table's own spelling, each at most once. */
export function recordMover(columns: readonly Column[]): Mover {
  const fields = new Map(columns.map((column, index) => [column.name, new Field(column, index)]));
  const requiredCount = columns.filter(({ mode }) => mode === 'REQUIRED').length;
  const opening: { next: Field | undefined } = { next: undefined };
  let records = 0;
  let room = 1;

  /** Passes a key and its colon. */
  function fieldAfter(previous: { next: Field | undefined }, input: JsonInput): Field | undefined {
    input.peek();
    if (previous.next !== undefined && input.takeWord(previous.next.key)) return previous.next;
    previous.next = fields.get(input.text() ?? '');
    return input.take(COLON) ? previous.next : undefined;
  }

  return (input, out, tag) => {
    if (!input.take(OPEN_RECORD)) return false;
    const record = ++records;
    const left = room;
    out.tag(tag);
    const start = (out.length += left);
    let required = 0;
    let previous = opening;
    if (!input.take(CLOSE_RECORD)) {
      do {
        const field = fieldAfter(previous, input);
        if (field === undefined || field.seenIn === record) return false;
        field.seenIn = record;
        const isMoved =
          input.peek() === LETTER_N ? field.takesNull && input.takeWord(NULL) : field.move(input, out, field.tag);
        if (!isMoved) return false;
        if (field.isRequired) required++;
        previous = field;
      } while (input.take(COMMA));
      if (!input.take(CLOSE_RECORD)) return false;
    }
    room = out.closeDelimited(start, left);
    return required === requiredCount;
  };
}
