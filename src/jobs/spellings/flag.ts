import type { Options } from '../description.js';

/** One command-line flag. */
export interface Flag {
  /** As commander writes it, such as `--limit <n>`. */
  readonly syntax: string;
  readonly help: string;
  /** The library option that takes the value as it is. Flags without one are carried out by their command. */
  readonly option?: string;
  readonly parse?: (text: string, earlier: unknown) => unknown;
  readonly choices?: readonly string[];
}

/** Flags under one heading of the help. */
export interface FlagGroup {
  readonly heading: string;
  readonly flags: readonly Flag[];
}

/** `--output` for `-o, --output <file>`. */
export function longNameOf({ syntax }: Flag): string {
  return /--[\w-]+/.exec(syntax)?.[0] ?? syntax;
}

/** The key under which commander hands the flag's value over. */
export function attributeOf(flag: Flag): string {
  return longNameOf(flag)
    .replace(/^--(no-)?/, '')
    .replace(/-(.)/g, (_dash, letter: string) => letter.toUpperCase());
}

/** @param name - as a connector declares it; a dot leads into an object */
export function setOption(options: Options, name: string, value: unknown): void {
  const [first = name, ...rest] = name.split('.');
  if (rest.length === 0) options[first] = value;
  else setOption((options[first] ??= {}) as Options, rest.join('.'), value);
}

/** The library options that the given flags of these groups stand for. */
export function optionsFrom(given: object, ...groups: FlagGroup[]): Options {
  const options: Options = {};
  for (const flag of groups.flatMap(({ flags }) => flags)) {
    const value = (given as Options)[attributeOf(flag)];
    if (flag.option !== undefined && value !== undefined) setOption(options, flag.option, value);
  }
  return options;
}
