import type { z } from 'zod';
import type { Clock } from '../core/clock.js';
import type { Row } from '../core/field.js';
import type { Logger } from '../core/logger.js';
import type { Sink } from '../core/sink.js';
import type { Source } from '../core/source.js';
import type { Options } from './description.js';
import type { OptionGroup } from './spellings/spelling.js';
import type { Keys } from './spellings/sql-values.js';

/** Where one end of a job is. Its `label` and `key` are the same however it is spelt, and in every release. */
export interface Address {
  /** A short name, for the name of the job. */
  readonly label: string;
  /** Tells it from every other place. */
  readonly key: readonly string[];
}

/** What finding an address may use. */
export interface AddressContext {
  /** True if Google's services are those of the embedded emulator. */
  readonly isLocal: boolean;
  readonly logger: Logger;
  readonly signal?: AbortSignal | undefined;
  readonly clock?: Clock | undefined;
}

export interface Implementation<Made> {
  /** Each option's type, default, check and description. */
  readonly schema: z.ZodObject;
  /** It checks its options itself, so it may be given anything. It calls no service. */
  readonly create: (options: never) => Made;
}

/** A connector as a table of SQL. A source and a sink with the same name are one kind of table. */
export interface SqlForm {
  /** The value of `'connector'`. */
  readonly name: string;
  /** The WITH keys that are not one option each. */
  readonly keys?: Keys;
  /** The options that follow from those keys. */
  combine?(keys: Options): Options;
}

/**
 * All that the command line, job files and SQL know about a connector. `--help` reads every declaration, so one
 * imports its connector's code, and any package, only inside `load` and `address`.
 */
interface Declaration<Made> {
  /** Its name in a job file. */
  readonly type: string;
  /** A block without `type` that has one of these options is of this type. */
  readonly impliedBy?: readonly string[];
  readonly groups: readonly OptionGroup[];
  readonly sql?: SqlForm;
  /** It takes the options of a connection to Google, and so those of `--local`. */
  readonly callsGoogle?: true;
  /** The local files that it reads or writes. */
  files?(options: Options): string[];
  /** Where it is, for messages. */
  shown(options: Options): string;
  /** Given options that `create` has accepted. With those that select rows, it identifies the job. */
  address(options: Options, context: AddressContext): Address | Promise<Address>;
  load(): Promise<Implementation<Made>>;
}

/** `bqstream NAME <operand> <table>`, which writes a source's rows to a table. */
export interface SourceCommand {
  readonly name: string;
  /** The option that the first operand sets. */
  readonly operand: string;
  readonly summary: string;
  readonly examples: readonly string[];
}

export interface SourceConnector extends Declaration<Source<Row>> {
  readonly role: 'source';
  readonly command?: SourceCommand;
  /** The options that follow from its indirect flags. */
  fromFlags?(flags: Options): Options;
}

export interface SinkConnector extends Declaration<Sink<Row>> {
  readonly role: 'sink';
}

export type Connector = SourceConnector | SinkConnector;
