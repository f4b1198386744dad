import { BqStreamError, messageOf, systemCodeOf } from '../../core/errors.js';
import { printable } from '../../core/logger.js';
import { jsonLine } from './reporter.js';

/** Whoever read our output has had enough, as `head` does. That is no failure. */
export class OutputClosed extends Error {}

/** Resolves once stdout has taken the data, so that a slow reader slows the command down. */
export function writeOut(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (cause) => {
      if (!cause) resolve();
      else if (systemCodeOf(cause) === 'EPIPE') reject(new OutputClosed());
      else reject(new BqStreamError('FILE_IO', `Cannot write to stdout: ${messageOf(cause)}.`, { cause }));
    });
  });
}

export function printLines(lines: readonly string[]): Promise<void> {
  return writeOut(lines.map((line) => `${printable(line)}\n`).join(''));
}

export function printJson(value: unknown): Promise<void> {
  return writeOut(jsonLine(value));
}
