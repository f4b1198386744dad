import type { Connector } from '../../jobs/connector.js';
import { sinkConnector } from '../../jobs/registry.js';
import type { Flag, FlagGroup } from '../../jobs/spellings/flag.js';
import { flagGroupOf } from '../../jobs/spellings/spelling.js';

/** The flags of a command that uses these connectors, each once. */
export function flagGroupsOf(...connectors: Connector[]): FlagGroup[] {
  const byHeading = new Map<string, Flag[]>();
  for (const group of connectors.flatMap(({ groups }) => groups.filter(({ isCommon }) => !isCommon))) {
    const { heading, flags } = flagGroupOf(group);
    const earlier = byHeading.get(heading) ?? [];
    byHeading.set(heading, [
      ...earlier,
      ...flags.filter((flag) => !earlier.some(({ syntax }) => syntax === flag.syntax)),
    ]);
  }
  return [...byHeading].flatMap(([heading, flags]) => (flags.length > 0 ? [{ heading, flags }] : []));
}

/** Those of a connector's flags that every command takes. */
export function commonFlagGroupsOf({ groups }: Connector): FlagGroup[] {
  return groups.filter(({ isCommon }) => isCommon).map(flagGroupOf);
}

/** A command that writes to a table takes the flags of both sinks, and `--save-mode` chooses one. */
export const WRITING_GROUPS = flagGroupsOf(
  sinkConnector({ type: 'bigquery-batch' }),
  sinkConnector({ type: 'bigquery' }),
);
