// Runs in a child process of fleet.ts.

let order;
process.on('message', (message) => (order = message.ambush ?? order));
// A parent that dies must leave nothing behind.
process.on('disconnect', () => process.exit(1));
process.channel.unref();

async function reach(step) {
  if (order?.step !== step) return;
  const { signal } = order;
  order = undefined;
  await new Promise((resolve) => process.send('ambushed', resolve));
  process.kill(process.pid, signal);
}

/** The sink, with a process that kills or freezes itself at the step of the protocol that its parent names. */
export function ambushed(sink) {
  return {
    ...sink,
    async createWriter(context) {
      const writer = await sink.createWriter(context);
      return {
        write: (...batch) => writer.write(...batch).then(() => reach('writing')),
        async prepareCommit() {
          const committables = await writer.prepareCommit();
          if (committables.length > 0) await reach('prepared');
          return committables;
        },
        close: () => writer.close(),
      };
    },
    async commit(committables, context) {
      await reach('before the flush');
      await sink.commit(committables, context);
      await reach('after the flush');
    },
  };
}

export function untilTerminated() {
  const controller = new AbortController();
  process.once('SIGTERM', () => controller.abort());
  return controller.signal;
}
