/** Facts that go with a log message. */
export type LogFields = Readonly<Record<string, unknown>>;

/**
 * Where a job's log goes. `console` fits as it is.
 *
 * @example
 * ```ts
 * await job.run({ checkpoints, logger: console });
 * ```
 */
export interface Logger {
  debug(message: string, fields?: LogFields): void;
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, fields?: LogFields): void;
}

/** Makes control characters visible, so that data cannot drive a terminal or forge a log line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function ignore(): void {
  // A level below the threshold.
}

function toStderr(message: string): void {
  process.stderr.write(`bqstream: ${printable(message)}\n`);
}

/** Warnings and errors on stderr. */
export const defaultLogger: Logger = { debug: ignore, info: ignore, warn: toStderr, error: toStderr };

export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

const warned = new WeakMap<Logger, Set<string>>();

/** Warns the first time that `logger` meets `key`. Each run has a logger of its own, which outlives its restarts. */
export function warnOnce(logger: Logger, key: string, message: string, fields?: LogFields): void {
  const keys = warned.get(logger) ?? new Set<string>();
  if (keys.has(key)) return;
  warned.set(logger, keys.add(key));
  if (fields === undefined) logger.warn(message);
  else logger.warn(message, fields);
}

/** The same log under a new identity, so that jobs which share a logger do not use up each other's warnings. */
export function loggerForRun(logger: Logger): Logger {
  return {
    debug: (...entry) => logger.debug(...entry),
    info: (...entry) => logger.info(...entry),
    warn: (...entry) => logger.warn(...entry),
    error: (...entry) => logger.error(...entry),
  };
}
