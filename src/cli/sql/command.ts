import { addAbortSignal } from 'node:stream';
import { decodeSmallText, readSmallText } from '../../connectors/file/text/small-text.js';
import { BqStreamError } from '../../core/errors.js';
import { SQL_LIMITS } from '../../sql/limits.js';
import { parseFlinkScript } from '../../sql/syntax/flink-script.js';
import type { OutputFormat } from '../flags/output.js';
import type { Invocation } from '../invocation.js';
import { runPrompt } from './prompt.js';
import { StatementRunner } from './statement-runner.js';

export interface SqlArguments {
  readonly file?: string | undefined;
  readonly execute?: string | undefined;
  readonly encoding?: string | undefined;
  readonly format?: OutputFormat | undefined;
}

/** Room for the longest script in UTF-16. */
const MOST_BYTES = SQL_LIMITS.characters * 2;

async function readStandardInput(signal: AbortSignal): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of addAbortSignal(signal, process.stdin) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MOST_BYTES)
      throw new BqStreamError(
        'LIMIT_EXCEEDED',
        'The input is over 8 MiB, the limit for a SQL script. Check that it is the right one.',
      );
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function readScript(file: string, encoding: string | undefined, { logger, signal }: Invocation): Promise<string> {
  if (file === '-') return decodeSmallText(await readStandardInput(signal), 'The input', { encoding, logger });
  return readSmallText(file, { what: 'SQL script', maxBytes: MOST_BYTES, encoding, logger });
}

/** `bqstream sql`: a script from a file, from `-e` or from stdin, or else a prompt. With a file and `-e`, the file runs first. */
export async function sqlCommand(args: SqlArguments, invocation: Invocation): Promise<void> {
  const runner = new StatementRunner(invocation, args.format);
  const { execute, encoding } = args;
  if (args.file === undefined && execute === undefined && process.stdin.isTTY) return runPrompt(runner, invocation);
  const file = args.file ?? (execute === undefined ? '-' : undefined);
  const script = file === undefined ? '' : await readScript(file, encoding, invocation);
  const statements = [
    ...parseFlinkScript(script, file === '-' ? undefined : file).statements,
    ...parseFlinkScript(execute ?? '').statements,
  ];
  if (statements.length === 0)
    throw new BqStreamError('BAD_SQL', 'The script has no statement. Give a file, or -e "SELECT ...".');
  await runner.run(statements, invocation.signal, true);
}
