import { isRecord } from '../core/built-ins.js';
import type { End, JobDescription, Options } from '../jobs/description.js';
import { CONNECTORS } from '../jobs/registry.js';
import { spellingsIn } from '../jobs/spellings/spelling.js';

/** By an option's last name, so that it is hidden wherever it stands, also among a query's parameters. */
const SECRETS = new Map(
  spellingsIn(CONNECTORS.flatMap(({ groups }) => groups)).flatMap(({ option, secret }) =>
    secret ? [[option.split('.').at(-1), secret] as const] : [],
  ),
);
const HIDDEN = '(hidden)';

function withoutSecrets(options: Options): Options {
  const shown = Object.entries(options).flatMap(([key, value]): [string, unknown][] => {
    if (value === undefined || typeof value === 'function') return [];
    if (SECRETS.get(key) === 'value') return [[key, HIDDEN]];
    if (SECRETS.get(key) === 'user-info' && typeof value === 'string')
      return [[key, value.replace(/^(\w+:\/\/)?.*@/s, `$1${HIDDEN}@`)]];
    return [[key, isRecord(value) && key !== 'metadataColumns' ? withoutSecrets(value) : value]];
  });
  return Object.fromEntries(shown);
}

function block({ type, options }: End): Options {
  return { type, ...withoutSecrets(options) };
}

/** A job in the form of a job file, with our names for its keys, its substitutions made and its secrets hidden. */
export function planOf({ name, source, transform, sink, deadLetters, maxRowsPerSecond, run }: JobDescription): Options {
  return {
    name,
    source: block(source),
    ...(transform !== undefined && { transform }),
    sink: block(sink),
    ...(deadLetters && { deadLetters: block(deadLetters) }),
    ...(maxRowsPerSecond !== undefined && { maxRowsPerSecond }),
    ...run,
  };
}
