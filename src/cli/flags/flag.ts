import { type Command, InvalidArgumentError, Option } from 'commander';
import { hasCode } from '../../core/errors.js';
import { type Flag, type FlagGroup, longNameOf } from '../../jobs/spellings/flag.js';

/** Commander names the flag only in an error of its own class. */
function parserOf(parse: NonNullable<Flag['parse']>): NonNullable<Flag['parse']> {
  return (text, earlier) => {
    try {
      return parse(text, earlier);
    } catch (error) {
      throw hasCode(error, 'BAD_OPTIONS') ? new InvalidArgumentError(error.message) : error;
    }
  };
}

export function addFlags(command: Command, ...groups: FlagGroup[]): Command {
  for (const { heading, flags } of groups) {
    for (const { syntax, help, parse, choices } of flags) {
      const option = new Option(syntax, help).helpGroup(`${heading}:`);
      if (parse) option.argParser(parserOf(parse));
      if (choices) option.choices(choices);
      command.addOption(option);
      // Commander would default `--no-header` to true, but the option's own default should decide.
      if (option.negate) command.setOptionValue(option.attributeName(), undefined);
    }
  }
  return command;
}

/** For each library option of these groups, the flag that sets it. */
export function flagsByOption(groups: readonly FlagGroup[]): Map<string, string> {
  const entries = groups
    .flatMap(({ flags }) => flags)
    .flatMap((flag) => (flag.option === undefined ? [] : [[flag.option, longNameOf(flag)] as const]));
  return new Map(entries);
}
