import type { AddressContext } from './connector.js';
import type { JobDescription } from './description.js';
import { sinkConnector, sourceConnector } from './registry.js';

/** What a job is called, for its store and for people. */
export interface JobAddress {
  /** Begins the name of the job's checkpoints, so it must be the same at each run. */
  readonly name: string;
  /** Equal for two jobs exactly if one should resume the other. */
  readonly identity: string;
  /** What the job does, for the log, such as `orders.csv to shop.orders`. */
  readonly title: string;
  readonly target: string;
  readonly deadLetters: string | undefined;
}

/**
 * A job's identity is its name, its two ends, and what else its command says tells it apart. How rows are parsed or
 * written stays out, so that a changed flag resumes the job or is refused, and never writes the rows a second time.
 *
 * @param selection - undefined for a job file, whose name tells its jobs apart
 */
export async function addressOfJob(
  { name, source, sink, deadLetters }: JobDescription,
  context: AddressContext,
  selection?: object,
): Promise<JobAddress> {
  const from = await sourceConnector(source).address(source.options, context);
  const to = await sinkConnector(sink).address(sink.options, context);
  const target = sinkConnector(sink).shown(sink.options);
  return {
    name: selection ? `${name} ${from.label} to ${to.label}` : name,
    identity: JSON.stringify([name, from.key, to.key, selection ?? null]),
    title: `${sourceConnector(source).shown(source.options)} to ${target}`,
    target,
    deadLetters: deadLetters && sinkConnector(deadLetters).shown(deadLetters.options),
  };
}

/** The options that select rows, as a part of an identity. Keys are sorted, so that their order does not count. */
export function inFixedOrder(selection: object): object {
  const sorted = (value: unknown): unknown =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.keys(value)
          .sort()
          .map((key) => [key, sorted((value as Record<string, unknown>)[key])])
      : value;
  return sorted(selection) as object;
}
