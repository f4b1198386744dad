import { messageOf } from '../core/errors.js';
import type { ConnectionOptions } from '../google/options.js';
import { EXIT } from './exit-code.js';
import type { CommonFlags } from './flags/common.js';
import type { Reporter } from './output/reporter.js';

/** One run of one command: its common flags, and what it has opened. */
export class Invocation {
  /** For a command that has said all there is to say about its failure. */
  exitCode: number = EXIT.done;
  private connecting: Promise<ConnectionOptions> | undefined;
  private readonly closers: (() => unknown)[] = [];

  /** @param signal - aborts at the first SIGINT or SIGTERM */
  constructor(
    readonly flags: CommonFlags,
    readonly logger: Reporter,
    readonly signal: AbortSignal,
    private readonly connect: (invocation: Invocation) => Promise<ConnectionOptions>,
  ) {}

  /** The options to spread into a BigQuery source or sink. With `--local`, the first call starts the emulator. */
  connection(): Promise<ConnectionOptions> {
    this.connecting ??= this.connect(this);
    return this.connecting;
  }

  /** Says, also under `--quiet`, that the command's work is not done. */
  stoppedEarly(lines: readonly string[]): void {
    this.logger.status('');
    this.logger.log('warn', lines);
    if (this.flags.failIfStopped) this.exitCode = EXIT.stopped;
  }

  /** Has something done when the command ends, newest first. */
  atEnd(close: () => unknown): void {
    this.closers.push(close);
  }

  async close(): Promise<void> {
    for (let close = this.closers.pop(); close; close = this.closers.pop()) {
      try {
        await close();
      } catch (error) {
        this.logger.warn(`Could not clean up: ${messageOf(error)}`);
      }
    }
  }
}
