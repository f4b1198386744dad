import type { SourceConnector } from '../../jobs/connector.js';
import type { Invocation } from '../invocation.js';
import { selectionOf, sourceFromFlags, tableSink, type WritingFlags } from '../jobs/ends-from-flags.js';
import { prepareJob } from '../jobs/prepare-job.js';
import { runJob } from '../jobs/run-job.js';

/** The command that a source declares. @param option - the one that its first operand sets */
export function fromSource(
  connector: SourceConnector,
  name: string,
  option: string,
): (operands: string[], flags: WritingFlags, invocation: Invocation) => Promise<void> {
  return async ([operand, table = ''], flags, invocation) => {
    const source = sourceFromFlags(connector, { [option]: operand }, flags);
    const target = await tableSink(table, flags, invocation.logger);
    const { job, launch } = await prepareJob(
      { name, source, ...target, run: {} },
      invocation,
      selectionOf(source, flags),
    );
    await runJob(invocation, job, launch);
  };
}
