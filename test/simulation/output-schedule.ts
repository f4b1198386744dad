import { range, seededRandom } from '../support/sequences.js';
import { scheduleFor, SINKS } from './schedule.js';

/** A file of the job's own, a file that it adds rows to, a file of its dead letters, and the table of a batch. */
export const OUTPUTS = ['own-file', 'shared-file', 'letters', 'batch'];

const APPENDABLE = ['ndjson', 'ndjson.gz', 'csv', 'avro'];
const CHANGES = {
  'own-file': ['edit', 'cut', 'delete', 'remove-hidden'],
  'shared-file': ['rotate', 'copy-and-truncate'],
  letters: ['rotate', 'rotate', 'copy-and-truncate', 'copy-and-truncate', 'remove-hidden'],
  batch: ['recreate', 'drop-staging'],
};
/** These end in rows that the operator accepts twice, which would hide what a second job or a change did. */
const EXCUSING = ['outage', 'expire-streams', 'finalize-streams', 'add-column'];

/** A schedule whose output also meets a second job, or is changed from outside. */
export function outputScheduleFor(seed, pinned = {}) {
  const random = seededRandom(-seed);
  const below = (count) => Math.floor(random() * count);
  const pick = (choices) => choices[below(choices.length)];
  const kind = pinned.kind ?? OUTPUTS[seed % OUTPUTS.length];
  const batches = SINKS.filter((name) => name.startsWith('batch'));
  const sink =
    { letters: pick(['exactly-once', 'exactly-once', 'batch-append', 'file']), batch: pick(batches) }[kind] ?? 'file';
  const format =
    pinned.format ?? pick(kind === 'own-file' ? [...APPENDABLE, 'json', 'json', 'parquet', 'parquet'] : APPENDABLE);
  const saveModes = ['error-if-exists', 'overwrite'];
  const base = scheduleFor(seed, {
    sink: pinned.sink ?? sink,
    source: pick(['iterable', 'iterable', 'ndjson', 'table']),
    letters: kind === 'letters' ? 'file' : undefined,
    limit: undefined,
  });

  // Each rename of a commit to a shared file is a step too.
  const step = () => 1 + below(kind === 'own-file' || kind === 'batch' ? 70 : 130);
  const rival = (index) => ({
    kind: 'rival',
    step: step(),
    first: 2000 + 100 * index,
    saveMode: kind === 'own-file' ? pick([...saveModes, ...(APPENDABLE.includes(format) ? ['append'] : [])]) : 'append',
    diesAt: pick([undefined, 1 + below(30)]),
    kills: pick([true, false]),
  });
  const change = () => ({
    kind: 'change',
    step: step(),
    how: pick(CHANGES[kind]),
    kills: kind === 'batch' || pick([true, false]),
  });
  const [rivals, changes] = pick([[1, 0], [0, 1], [1, 1], kind === 'own-file' ? [0, 2] : [2, 2]]);
  return {
    ...base,
    output: { kind, format, saveMode: kind === 'own-file' ? pick(saveModes) : 'append' },
    faults: pinned.faults ?? [
      ...base.faults.filter((fault) => !EXCUSING.includes(fault.kind)),
      { kind: pick(['crash', 'crash', 'freeze']), step: step(), steps: below(40) },
      ...range(rivals).map(rival),
      ...range(changes).map(change),
    ],
  };
}
