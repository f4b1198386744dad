import { isError } from '../../core/built-ins.js';
import { BqStreamError, messageOf } from '../../core/errors.js';
import { printable } from '../../core/logger.js';
import { OptionsError } from '../../core/options.js';
import { SqlError } from '../../sql/sql-error.js';
import type { CommonFlags } from '../flags/common.js';
import type { Reporter } from './reporter.js';

type FlagNames = ReadonlyMap<string, string>;

/** Text in double quotes is the user's own, and comes first so that nothing in it is matched. */
const QUOTED_OR_OPTION = /"(?:[^"\\\n]|\\.)*"|(?<![\w./-])`?([a-z]+[A-Z]\w*)`?(?![\w/-]|\.\w)/g;

/** The library's messages name options, or a flag with its option in brackets. Here only the flag helps. */
function withFlags(text: string, flags: FlagNames): string {
  const followsItsFlag = (option: string, at: number): boolean =>
    text.slice(Math.max(0, at - 60), at).includes(flags.get(option) ?? '\0');
  return text
    .replace(/ \(`?(\w+)[^()]{0,60}\)/g, (whole, option: string, at: number) =>
      followsItsFlag(option, at) ? '' : whole,
    )
    .replace(QUOTED_OR_OPTION, (whole, option?: string) => flags.get(option ?? '') ?? whole)
    .replace(/(--[\w-]+) \((\1[^()]*)\)/g, '$2');
}

function inFlagTerms(error: BqStreamError, flags: FlagNames): string {
  if (error.code === 'BAD_JOB_FILE' || error instanceof SqlError) return error.message;
  if (!(error instanceof OptionsError)) return withFlags(error.message, flags);
  // A name of one word, such as `limit`, is surely an option only where it begins the message.
  const lines = error.problems.map(({ path: [option], message }) => {
    const flag = flags.get(String(option));
    const isNamed = flag !== undefined && message.startsWith(String(option));
    return withFlags(isNamed ? flag + message.slice(String(option).length) : message, flags).replace(/\.?$/, '.');
  });
  return lines.join('\n');
}

function failureText(error: unknown, flags: FlagNames): string {
  return error instanceof BqStreamError ? `${inFlagTerms(error, flags)} (${error.code})` : messageOf(error);
}

/** An error as it is safe to show on a terminal, with its code. */
export function describeFailure(error: unknown): string {
  return failureText(error, new Map()).split('\n').map(printable).join('\n  ');
}

/** Only stacks: an error's other members may hold a request, with its credentials. */
function causeLines(error: unknown): string[] {
  const lines: string[] = [];
  for (let link = error, depth = 0; isError(link) && depth < 8; link = link.cause, depth += 1) {
    lines.push(...`${depth > 0 ? 'caused by ' : ''}${link.stack ?? link.message}`.split('\n'));
  }
  return lines;
}

export function reportFailure(
  error: unknown,
  reporter: Reporter,
  { json, verbose }: CommonFlags,
  flags: FlagNames,
): void {
  const known = error instanceof BqStreamError ? error : undefined;
  const details = verbose || !known ? causeLines(error) : [];
  if (json) {
    const message = known ? inFlagTerms(known, flags) : messageOf(error);
    reporter.error(message, { code: known?.code, ...(details.length > 0 && { stack: details.join('\n') }) });
  } else {
    reporter.log('error', [...failureText(error, flags).split('\n'), ...details]);
  }
}
