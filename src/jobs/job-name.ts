import { createHash } from 'node:crypto';

const LONGEST_LABEL = 80;

/**
 * The name under which a job's checkpoints are kept. It must never change between releases: a job that
 * lost its checkpoints would write every row again.
 *
 * @param label - for people; any text is safe
 * @param identity - equal for two commands exactly if one should resume the other
 */
export function jobName(label: string, identity: string): string {
  const slug = label
    .toLowerCase()
    .replace(/[^a-z0-9_]+/g, '-')
    .slice(0, LONGEST_LABEL)
    .replace(/^-|-$/g, '');
  return `${slug || 'job'}-${createHash('sha256').update(identity).digest('hex').slice(0, 12)}`;
}
