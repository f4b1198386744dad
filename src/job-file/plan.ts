import type { End, JobDescription, Options } from '../jobs/description.js';
import { isOptions } from './section.js';

const SECRET_KEY = /^(credentialsKey|accessToken|proxyPassword|password|passphrase|key)$/;
const HIDDEN = '(hidden)';

function withoutSecrets(options: Options): Options {
  const shown = Object.entries(options).flatMap(([key, value]): [string, unknown][] => {
    if (value === undefined || typeof value === 'function') return [];
    if (SECRET_KEY.test(key)) return [[key, HIDDEN]];
    // A proxy's or a registry's address may have a password in front of it.
    if (/^(proxyAddress|url)$/.test(key) && typeof value === 'string')
      return [[key, value.replace(/^(\w+:\/\/)?.*@/s, `$1${HIDDEN}@`)]];
    return [[key, isOptions(value) && key !== 'metadataColumns' ? withoutSecrets(value) : value]];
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
