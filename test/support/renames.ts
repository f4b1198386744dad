import { promises } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { rename } = promises;
const watchers = new Set();

/** Awaits `before(from, to)` ahead of each rename in this process, which lets a test stop a commit midway. Gives the undo. */
export function beforeEachRename(before) {
  const install = () => {
    const watched = async (from, to) => {
      for (const watcher of [...watchers]) await watcher(from, to);
      return rename(from, to);
    };
    promises.rename = watchers.size > 0 ? watched : rename;
    syncBuiltinESMExports();
  };
  watchers.add(before);
  install();
  return () => (watchers.delete(before), install());
}
