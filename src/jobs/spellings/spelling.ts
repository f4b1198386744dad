import type { Flag, FlagGroup } from './flag.js';
import { type Parser, unless } from './sql-values.js';

/** How another connector's values differ from ours. */
export interface Translation {
  /** The value by which it says "not set". */
  readonly unset?: string;
  /** Its values that are not ours in another letter case. */
  readonly values?: Readonly<Record<string, string>>;
}

/** Another name for an option. Job files need none for one that differs only in letter case, dashes, underscores or dots. */
export interface OtherName extends Translation {
  readonly name: string;
  /** Job files take the names of Flink and Spark. */
  readonly from?: 'flink' | 'spark';
  /** Makes it a key of a SQL table's WITH clause. */
  readonly parse?: Parser<unknown>;
}

/** The name in Spark's connector, or in the `persistence` block that configures it. */
export function spark(name: string, translation?: Translation): OtherName {
  return { name, from: 'spark', ...translation };
}

/** The name in Flink's builders or configuration. */
export function flink(name: string): OtherName {
  return { name, from: 'flink' };
}

/** A WITH key that job files take too. */
export function flinkSql(name: string, parse: Parser<unknown>, translation: Translation = {}): OtherName {
  const { unset } = translation;
  return { name, from: 'flink', parse: unset === undefined ? parse : unless(unset, parse), ...translation };
}

/** A WITH key that only SQL takes. */
export function sqlKey(name: string, parse: Parser<unknown>): OtherName {
  return { name, parse };
}

export interface OptionFlag extends Omit<Flag, 'option'> {
  /** The flag's value is not the option's. The command, or the source's `fromFlags`, makes one from the other. */
  readonly isIndirect?: true;
}

/** What the command line, job files and SQL must know about an option beside its schema. */
export interface Spelling {
  readonly flag?: OptionFlag | readonly OptionFlag[];
  readonly names?: readonly OtherName[];
  /** It decides which rows are read, so another value is another job. Marking a released option renames jobs. */
  readonly selects?: true;
  /** In a job file, it counts from that file's directory. */
  readonly isPath?: true;
  /** What a printed plan hides: the value, or the `user:password@` of an address. */
  readonly secret?: 'value' | 'user-info';
}

type OptionName<Options> = (keyof Options & string) | `${keyof Options & string}.${string}`;

/** Spellings by option, for those that need any. A dot leads into an object. */
export type Spellings<Options = Record<string, unknown>> = { readonly [Name in OptionName<Options>]?: Spelling };

/** Options whose flags stand under one heading of the help, in this order. */
export interface OptionGroup {
  readonly heading?: string;
  /** Every command takes these flags, and they win over a job file. */
  readonly isCommon?: true;
  readonly options: Spellings;
  /** Options of Flink and Spark that have no meaning here, each with the reason. A final `*` stands for any ending. */
  readonly refused?: Readonly<Record<string, string>>;
}

/** Has the compiler check the names against a connector's options. */
export function optionGroup<Options>(group: OptionGroup & { readonly options: Spellings<Options> }): OptionGroup {
  return group;
}

export function spellingsIn(groups: readonly OptionGroup[]): (Spelling & { readonly option: string })[] {
  return groups.flatMap(({ options }) => Object.entries(options).map(([option, rest]) => ({ ...rest, option })));
}

export function namesIn(groups: readonly OptionGroup[]): (OtherName & { readonly option: string })[] {
  return spellingsIn(groups).flatMap(({ option, names = [] }) => names.map((name) => ({ ...name, option })));
}

export function flagsFor({ option, flag = [] }: Spelling & { readonly option: string }): Flag[] {
  return [flag].flat().map(({ isIndirect, ...rest }) => (isIndirect ? rest : { ...rest, option }));
}

export function flagGroupOf(group: OptionGroup): FlagGroup {
  return { heading: group.heading ?? 'Options', flags: spellingsIn([group]).flatMap(flagsFor) };
}
