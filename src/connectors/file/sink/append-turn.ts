import { randomBytes } from 'node:crypto';
import type { BigIntStats } from 'node:fs';
import { mkdir, open, readdir, rename, rmdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { systemCodeOf } from '../../../core/errors.js';
import { unlessMissing } from '../file-error.js';
import { chunksOf, contentOf, copyInto, holds } from './content.js';
import { type OutputFile, syncDirectory, withFile } from './output-file.js';

/** Where a staged file is on its way into a shared output. It is `in-doubt` if the output went away during the copy. */
export type Progress = 'waiting' | 'under-way' | 'landed' | 'in-doubt';

/** A staged file's name while it has the turn, or asks for it. */
interface Ticket {
  readonly step: 'offered' | 'placed';
  /** The output, as its inode and its time of birth. */
  readonly inode: string;
  readonly born: string;
  readonly offset: number;
  /** Tells one offer from the next, so that a late decision about the first cannot strike the second. */
  readonly nonce: string;
  /** The staged file's name without the output's prefix. */
  readonly owner: string;
}

const TICKET = /^(offered|placed)_(\d+)_(-?\d+)_(\d+)_(\w{8})_(.+)$/;

function ticketName({ step, inode, born, offset, nonce, owner }: Ticket): string {
  return [step, inode, born, offset, nonce, owner].join('_');
}

function parseTicket(name: string): Ticket | undefined {
  const [, step, inode = '', born = '', offset, nonce = '', owner = ''] = TICKET.exec(name) ?? [];
  return step === 'offered' || step === 'placed'
    ? { step, inode, born, offset: Number(offset), nonce, owner }
    : undefined;
}

async function ticketIn(directory: string): Promise<Ticket | undefined> {
  return ((await unlessMissing(readdir(directory))) ?? []).map(parseTicket).find((ticket) => ticket !== undefined);
}

function statsOf(path: string): Promise<BigIntStats | undefined> {
  return unlessMissing(stat(path, { bigint: true }));
}

/** Losing a race is no failure here: the caller looks again. */
async function unlessOvertaken(work: Promise<unknown>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (!['ENOENT', 'ENOTEMPTY', 'EEXIST'].includes(systemCodeOf(error) ?? '')) throw error;
  }
}

/**
 * Lets any number of jobs add staged files to one output, each file once. A lock would not do, since
 * its holder may be dead or frozen. The staged file itself is the token, and each step is one rename:
 *
 * 1. Its job names it for the end of the output that it saw, inside a directory of its own.
 * 2. That directory becomes the output's `turn`, which fails while the turn holds another file.
 * 3. The file is `placed` if the output still ends there. Otherwise it goes back to wait.
 * 4. It is copied to its place, and leaves the turn as `landed`.
 *
 * Whoever finds the turn taken does steps 3 and 4 for it, so nobody waits, and a late copy writes the same bytes.
 */
export class AppendTurn {
  private readonly turn: string;

  constructor(private readonly output: OutputFile) {
    this.turn = output.pathOf(`${output.prefix}turn`);
  }

  /** Looks in the order in which the file moves. Undefined if it is gone, or went back to wait meanwhile. */
  async progressOf(staged: string): Promise<Progress | undefined> {
    const path = this.output.pathOf(staged);
    if (await statsOf(path)) return 'waiting';
    if (await ticketIn(`${path}.offer`)) return 'under-way';
    if ((await ticketIn(this.turn))?.owner === this.ownerOf(staged)) return 'under-way';
    if (await statsOf(`${path}.landed`)) return 'landed';
    return (await statsOf(`${path}.in-doubt`)) && 'in-doubt';
  }

  /** Asks for a waiting file to follow the output as these stats show it. */
  async offer(staged: string, { ino, birthtimeNs, size }: BigIntStats): Promise<void> {
    const path = this.output.pathOf(staged);
    const place = { inode: String(ino), born: String(birthtimeNs), offset: Number(size) };
    const name = ticketName({
      step: 'offered',
      ...place,
      nonce: randomBytes(4).toString('hex'),
      owner: this.ownerOf(staged),
    });
    await unlessOvertaken(mkdir(`${path}.offer`));
    await unlessOvertaken(rename(path, join(`${path}.offer`, name)));
    await this.advance(staged);
  }

  /** Moves an offered file on, as far as other jobs let it. */
  async advance(staged: string): Promise<void> {
    await this.settle();
    await unlessOvertaken(rename(`${this.output.pathOf(staged)}.offer`, this.turn));
    await this.settle();
  }

  /** Lets a file that is in doubt wait for another turn. */
  retry(staged: string): Promise<void> {
    const path = this.output.pathOf(staged);
    return unlessOvertaken(rename(`${path}.in-doubt`, path));
  }

  /** Reads the output while no part is half in it. A failure counts only if the file stood still meanwhile. */
  async look<T>(read: () => Promise<T>, signal: AbortSignal): Promise<T> {
    for (;;) {
      signal.throwIfAborted();
      await this.settle();
      const stamp = await this.output.stamp();
      try {
        return await read();
      } catch (error) {
        await this.settle();
        if ((await this.output.stamp()) === stamp) throw error;
      }
    }
  }

  /** Completes whatever has the turn, whoever's it is. */
  async settle(): Promise<void> {
    for (let ticket; (ticket = await ticketIn(this.turn));) {
      const path = join(this.turn, ticketName(ticket));
      await unlessOvertaken(rename(path, await this.nextPathOf(ticket, path)));
    }
    await unlessOvertaken(rmdir(this.turn));
  }

  private async nextPathOf(ticket: Ticket, path: string): Promise<string> {
    const home = this.output.pathOf(this.output.prefix + ticket.owner);
    if (ticket.step === 'placed') return `${home}.${(await this.copy(ticket, path)) ? 'landed' : 'in-doubt'}`;
    const stats = await statsOf(this.output.path);
    const isAsSeen = String(stats?.ino) === ticket.inode && Number(stats?.size) === ticket.offset;
    return isAsSeen ? join(this.turn, ticketName({ ...ticket, step: 'placed' })) : home;
  }

  private async copy(ticket: Ticket, path: string): Promise<boolean> {
    // The place must outlast a power cut before any byte goes there.
    await syncDirectory(this.turn);
    await this.output.syncDirectory();
    const landed = await withFile(open(path), async (staged) => {
      const copyTo = (target: string): Promise<boolean | undefined> =>
        withFile(open(target, 'r+'), async (handle) => {
          if (String((await handle.stat({ bigint: true })).ino) !== ticket.inode) return undefined;
          // An empty file can be the one that was placed in, emptied since. It then takes only a ticket that is still out.
          return (await statsOf(path)) !== undefined && copyInto(handle, ticket.offset, staged);
        });
      const inOutput = await copyTo(this.output.path);
      if (inOutput !== undefined) return inOutput;
      const rotated = await this.findRotated(ticket);
      if (rotated !== undefined) return copyTo(rotated);
      // An editor saves a file by replacing it.
      const content = await contentOf(chunksOf(staged, 0, (await staged.stat()).size));
      return withFile(open(this.output.path), (handle) => holds(handle, ticket.offset, content));
    });
    return landed === true;
  }

  /** The output under the name that a rotation gave it. An inode's number alone may have passed to another file. */
  private async findRotated({ inode, born }: Ticket): Promise<string | undefined> {
    if (born === '0') return undefined;
    const { directory } = this.output;
    for (const entry of await readdir(directory, { withFileTypes: true })) {
      const path = join(directory, entry.name);
      const stats = entry.isFile() && !entry.name.startsWith('.') ? await statsOf(path) : undefined;
      if (String(stats?.ino) === inode && String(stats?.birthtimeNs) === born) return path;
    }
    return undefined;
  }

  private ownerOf(staged: string): string {
    return staged.slice(this.output.prefix.length);
  }
}
