import type { TableField } from './field.js';

/** Where a row came from. */
export interface Origin {
  /** A file path, a table, a topic or another name that the user knows. */
  readonly source: string;
  /** The line of a text file, from 1. */
  readonly line?: number;
  /** The row's place in its file or stream, from 1. */
  readonly row?: number;
  /** A table partition, a read stream or a Kafka partition. */
  readonly partition?: string;
  /** A Kafka offset. */
  readonly offset?: string;
  /** The types that the input gave this row's fields, where each row has its own schema. New columns get them. */
  readonly fields?: readonly TableField[];
}

/** Gives the origin of a batch's row by its index. It is called only for rows that do not fit, perhaps much later. */
export type Origins = (index: number) => Origin | undefined;

/** Why a row cannot be written. */
export interface RejectReason {
  /** The cause alone, such as `"12,5O" is not a NUMERIC`. */
  readonly message: string;
  /** The path of the value at fault, such as `items[1].price`. */
  readonly column?: string;
}

/**
 * Reports a row that will not be written. It throws if the job must fail on it, so let its error travel.
 * For input that could not be parsed, `row` is the text or the bytes.
 */
export type Reject = (row: unknown, reason: RejectReason | string, origin?: Origin) => void;

/** A rejected row, as an `onBadRow` sink receives it. */
export interface DeadLetter {
  /** The row as JSON text in the form of an NDJSON file, or the input text that could not be parsed. */
  readonly row: string;
  readonly column: string | null;
  readonly reason: string;
  /** Where the row came from, such as `orders.csv line 1042`. */
  readonly origin: string | null;
  readonly rejectedAt: Date;
}

export function describeOrigin({ source, line, row, partition, offset }: Origin): string {
  return Object.entries({ partition, offset, line, row }).reduce(
    (text, [name, value]) => (value === undefined ? text : `${text} ${name} ${value}`),
    source,
  );
}

/** One sentence that names the place and the cause. */
export function describeRejection(reason: RejectReason | string, origin: Origin | undefined): string {
  const { message, column } = typeof reason === 'string' ? { message: reason, column: undefined } : reason;
  const place = [origin && describeOrigin(origin), column !== undefined && `column ${JSON.stringify(column)}`]
    .filter(Boolean)
    .join(', ');
  return `${place === '' ? '' : `${place}: `}${message.replace(/\.$/, '')}.`;
}
