import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isRemoteAddress } from '../../core/addresses.js';
import { BqStreamError, hasCode, systemCodeOf } from '../../core/errors.js';
import type { Emulator } from '../../emulator/emulator-types.js';
import { type CommonFlags, DEFAULT_DATA_DIR } from '../flags/common.js';
import type { Invocation } from '../invocation.js';

type LocalConnection = Emulator['connection'];

/** What a `bqstream emulator` leaves in its data directory while it runs. */
interface Announcement {
  readonly pid: number;
  readonly connection: LocalConnection;
}

export function dataDirOf(flags: CommonFlags): string {
  const path = flags.dataDir ?? DEFAULT_DATA_DIR;
  if (!isRemoteAddress(path)) return path;
  throw new BqStreamError(
    'BAD_OPTIONS',
    '--data-dir must be a local directory. To keep checkpoints behind a URL, use --checkpoint-dir.',
  );
}

const announcementIn = (dataDir: string): string => join(dataDir, 'serving.json');

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCodeOf(error) === 'EPERM';
  }
}

/** Lets `--local` commands on this data directory find the emulator, until the command ends. */
export async function announce(invocation: Invocation, connection: LocalConnection): Promise<void> {
  const path = announcementIn(dataDirOf(invocation.flags));
  await writeFile(path, JSON.stringify({ pid: process.pid, connection } satisfies Announcement));
  invocation.atEnd(() => rm(path, { force: true }));
}

async function announced(dataDir: string): Promise<LocalConnection | undefined> {
  try {
    const { pid, connection } = JSON.parse(await readFile(announcementIn(dataDir), 'utf8')) as Announcement;
    return isRunning(pid) ? connection : undefined;
  } catch {
    return undefined;
  }
}

/** Starts the embedded emulator, or joins the `bqstream emulator` that holds the data directory. */
export async function connectLocally(invocation: Invocation): Promise<LocalConnection> {
  const dataDir = dataDirOf(invocation.flags);
  const { startEmulator } = await import('../../emulator/start.js');
  try {
    const emulator = await startEmulator({ dataDir });
    invocation.atEnd(() => emulator.close());
    await rm(announcementIn(dataDir), { force: true });
    return emulator.connection;
  } catch (cause) {
    if (!hasCode(cause, 'BAD_DATA_DIR')) throw cause;
    const connection = await announced(dataDir);
    if (connection) return connection;
    if (!cause.message.includes('is in use')) throw cause;
    const advice =
      'To run several --local commands at once, start `bqstream emulator --local` first; they will share it.';
    throw new BqStreamError('BAD_DATA_DIR', `${cause.message}\n${advice}`, { cause });
  }
}
