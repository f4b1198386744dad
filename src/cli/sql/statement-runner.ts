import { Readable } from 'node:stream';
import { resolveEndpoints } from '../../google/endpoints.js';
import type { FlinkStatement } from '../../sql/syntax/flink-script.js';
import { Session } from '../../table/session.js';
import { SESSION } from '../flags/common.js';
import { optionsFrom } from '../../jobs/spellings/flag.js';
import type { OutputFormat } from '../flags/output.js';
import type { Invocation } from '../invocation.js';
import { runJob } from '../jobs/run-job.js';
import { printRows } from '../output/print-rows.js';
import { printJson, printLines } from '../output/stdout.js';

/** The same command with another way to stop it, since Ctrl-C at the prompt ends only the statement. */
function stoppedBy(signal: AbortSignal, invocation: Invocation): Invocation {
  return Object.create(invocation, {
    signal: { value: signal },
    connection: { value: () => invocation.connection() },
    stoppedEarly: { value: invocation.stoppedEarly.bind(invocation) },
  }) as Invocation;
}

/** A rehearsal on the emulator must never count as the real job. */
function realmOf({ flags }: Invocation): string {
  return flags.local ? 'local' : resolveEndpoints(undefined, process.env).secure ? 'google' : 'emulator';
}

/** Runs the statements of one `bqstream sql`, and prints what they give. */
export class StatementRunner {
  private readonly session: Session;

  constructor(
    private readonly invocation: Invocation,
    private readonly format: OutputFormat | undefined,
  ) {
    this.session = new Session({
      logger: invocation.logger,
      bigQueryDefaults: async () => ({ ...(await invocation.connection()), ...optionsFrom(invocation.flags, SESSION) }),
      runJob: ({ job, name, identity, title, target }, options, checkpointDir) =>
        runJob(stoppedBy(options.signal ?? invocation.signal, invocation), job, {
          name,
          identity: `${realmOf(invocation)} ${identity}`,
          title,
          target,
          checkpointDir,
          options,
        }),
    });
  }

  /** Runs them in turn, until one fails or the signal aborts. Returns false after QUIT. */
  async run(statements: readonly FlinkStatement[], signal: AbortSignal, mustEnd: boolean): Promise<boolean> {
    const { logger, flags } = this.invocation;
    for (const [index, statement] of statements.entries()) {
      signal.throwIfAborted();
      const isFollowed = statements.slice(index + 1, index + 2).some(({ kind }) => kind !== 'quit');
      const outcome = await this.session.execute(statement, { options: { signal }, mustEnd: mustEnd && isFollowed });
      if (outcome.kind === 'quit') return false;
      if (outcome.kind === 'plan')
        await (flags.json ? printJson({ plan: outcome.text }) : printLines(outcome.text.split('\n')));
      if (outcome.kind === 'rows') {
        const rows = Symbol.asyncIterator in outcome.rows ? outcome.rows : Readable.from(outcome.rows);
        await printRows(rows, outcome.fields, { format: this.format ?? (flags.json ? 'ndjson' : undefined), logger });
      }
    }
    return true;
  }
}
