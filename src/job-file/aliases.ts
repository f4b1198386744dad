import { folded } from '../core/text.js';
import { CONNECTORS } from '../jobs/registry.js';
import { namesIn, type OptionGroup, type Translation } from '../jobs/spellings/spelling.js';
import { JOB_SPELLINGS } from './job-options.js';

/** Another connector's name for one of our options. */
export interface Alias extends Translation {
  readonly name: string;
  /** Our option; a dot leads into an object. */
  readonly option: string;
}

export function aliasesIn(groups: readonly OptionGroup[]): Alias[] {
  return namesIn(groups).filter(({ from }) => from !== undefined);
}

export function aliasFor(key: string, aliases: readonly Alias[]): Alias | undefined {
  return aliases.find(({ name }) => folded(name) === folded(key));
}

/** The reason holds in whichever block the key stands. */
export function whyWithoutMeaning(key: string): string | undefined {
  const matches = (name: string): boolean =>
    name.endsWith('*') ? folded(key).startsWith(folded(name.slice(0, -1))) : folded(key) === folded(name);
  return [JOB_SPELLINGS, ...CONNECTORS.flatMap(({ groups }) => groups)]
    .flatMap(({ refused = {} }) => Object.entries(refused))
    .find(([name]) => matches(name))?.[1];
}
