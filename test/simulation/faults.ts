import { setTimeout as delay } from 'node:timers/promises';
import { HOUR_MS } from './rows.js';

const WAIT_FOR_OTHER_CALLS_MS = 15;

/** Places the faults that strike at a call to BigQuery. */
export function placeCallFaults(world) {
  const { faults } = world.bigquery;
  for (const fault of world.schedule.faults.filter(({ method }) => method)) {
    const { kind, method, skip, afterApplying } = fault;
    const options = { skip, afterApplying };
    if (kind === 'late') faults.delayNext(method, fault.ms, options);
    else if (kind === 'drop') faults.dropNext(method, options);
    else if (kind === 'error') {
      const inBand = fault.inBand && method === 'AppendRows';
      faults.failNext(method, fault.status, { ...options, inBand, times: fault.times });
    } else {
      const held = faults.hangNext(method, options);
      held.reached.then(() => world.inBackground(outlast(world, fault, held)));
    }
  }
}

/** The call takes effect, or is answered, only after its caller has given up or died. */
async function outlast(world, { kind, timesOut, lateMs = 20 }, held) {
  if (kind === 'crash-in-call') {
    world.current.kill();
  } else {
    const deadlines = world.processes.flatMap(({ clock }) => clock.armed(timesOut));
    await delay(WAIT_FOR_OTHER_CALLS_MS);
    for (const deadline of deadlines) deadline.fire();
  }
  await delay(lateMs);
  held.release();
}

/** What happens to a process, or around it, when the job reaches a step. */
export const STEP_FAULTS = {
  crash: (_world, process) => process.kill(),
  stop: (_world, process) => process.stop.abort(),
  freeze: (world, process, { steps }) => world.replace(process, steps),
  rival: ({ neighbours }, process, fault) => neighbours.rival(process, fault),
  change: ({ neighbours }, process, fault) => neighbours.change(process, fault),
  'idle-close': ({ bigquery }) => bigquery.faults.closeIdleConnections(),
  'expire-streams': ({ bigquery }) => bigquery.faults.expireWriteStreams(),
  'finalize-streams': ({ bigquery }) => bigquery.faults.finalizeWriteStreams(),
  async outage(world, process, { hours }) {
    if (hours > 24) process.kill();
    await world.feed();
    world.bigquery.clock.advance(hours * HOUR_MS);
  },
  async 'add-column'({ bigquery, target, steps }) {
    for (const table of target.tables) {
      const { fields } = (await bigquery.table(table)).schema;
      const name = `added${steps}`;
      if (!fields.some((field) => field.name === name))
        await bigquery.updateTable(table, { schema: [...fields, { name, type: 'STRING' }] });
    }
  },
};

/** A checkpoint slot on a disk that fails as the schedule says. */
export function failingDisk(slot, world) {
  const faults = world.schedule.faults.filter(({ kind }) => kind === 'disk');
  let writes = 0;
  return {
    place: slot.place,
    read: () => slot.read(),
    async replace(expected, text) {
      const write = writes++;
      const fault = faults.find(
        (each) => write === each.write || (each.how === 'is-full' && write > each.write && write < each.write + 4),
      );
      if (fault === undefined) return slot.replace(expected, text);
      if (fault.how === 'lands-and-fails') await slot.replace(expected, text);
      if (fault.how === 'lands-late') world.inBackground(delay(write % 6).then(() => slot.replace(expected, text)));
      throw new Error(fault.how === 'is-full' ? 'ENOSPC: no space left on device' : 'EIO: i/o error');
    },
  };
}
