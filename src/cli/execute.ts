import type { FlagGroup } from '../jobs/spellings/flag.js';
import { EXIT } from './exit-code.js';
import { exitCodeOf } from './failure-code.js';
import type { CommonFlags } from './flags/common.js';
import { flagsByOption } from './flags/flag.js';
import { Invocation } from './invocation.js';
import { reportFailure } from './output/failure.js';
import { Reporter } from './output/reporter.js';
import { OutputClosed } from './output/stdout.js';

/** npm passes on the Ctrl-C that the terminal also sent to us, so one key press can arrive twice. */
const SAME_KEY_PRESS_MS = 500;

/** The first signal asks for a clean stop, and a later one ends the process. Returns the function that stops listening. */
function listenForStop(stop: AbortController, reporter: Reporter): () => void {
  let askedAt = 0;
  function onSignal(): void {
    if (!stop.signal.aborted) {
      askedAt = performance.now();
      stop.abort();
    } else if (performance.now() - askedAt > SAME_KEY_PRESS_MS) {
      reporter.status('');
      process.exit(EXIT.interrupted);
    }
  }
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return () => process.off('SIGINT', onSignal).off('SIGTERM', onSignal);
}

/** Runs one command from start to exit code. */
export async function execute(
  flags: CommonFlags,
  groups: readonly FlagGroup[],
  command: (invocation: Invocation) => Promise<void>,
): Promise<number> {
  const reporter = new Reporter(process.stderr, flags);
  const stop = new AbortController();
  const stopListening = listenForStop(stop, reporter);
  const invocation = new Invocation(flags, reporter, stop.signal, async (own) =>
    (await import('./connection/connect.js')).connect(own),
  );
  try {
    await command(invocation);
    return invocation.exitCode;
  } catch (error) {
    if (error instanceof OutputClosed) return EXIT.done;
    if (stop.signal.aborted && error === stop.signal.reason) {
      invocation.stoppedEarly(['Stopped. The command is unfinished, and any output is incomplete.']);
      return invocation.exitCode;
    }
    reporter.status('');
    reportFailure(error, reporter, flags, flagsByOption(groups));
    return exitCodeOf(error);
  } finally {
    await invocation.close();
    stopListening();
  }
}
