import { fail } from 'node:assert';
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileSource } from '../../src/index.js';
import { scratchDir } from '../support/scratch.js';
import { collect } from '../support/sequences.js';

const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** A file that a simulated job writes, with the files that it was rotated to and what people do to it. */
export class SimulatedFile {
  readonly directory = scratchDir();
  readonly path;
  private rotated = [];

  constructor(
    private readonly name,
    private readonly readOptions,
  ) {
    this.path = join(this.directory, name);
  }

  async read() {
    const paths = [...this.rotated, this.path].filter(sizeOf);
    const rowsOf = (path) =>
      collect(fileSource({ path, ...this.readOptions })).catch(({ message }) =>
        fail(`the file is damaged: ${message}`),
      );
    return (await Promise.all(paths.map(rowsOf))).flat();
  }

  hidden() {
    return readdirSync(this.directory).filter((name) => name.startsWith('.'));
  }

  /** True while a part is on its way into a shared file. */
  isBeingAddedTo() {
    const turn = this.hidden().find((name) => name.endsWith('-turn'));
    try {
      return turn !== undefined && readdirSync(join(this.directory, turn)).length > 0;
    } catch {
      return true;
    }
  }

  change(how) {
    const { path } = this;
    if (how === 'remove-hidden') {
      for (const name of this.hidden())
        rmSync(join(this.directory, name), { recursive: true, force: true, maxRetries: 3 });
    } else if (!existsSync(path)) return;
    else if (how === 'delete') rmSync(path);
    else if (how === 'cut') truncateSync(path, sizeOf(path) >> 1);
    else if (how === 'edit') {
      const bytes = readFileSync(path);
      bytes[bytes.length >> 1] ^= 1;
      writeFileSync(path, bytes);
      // A person is slower than a tick of the file system's clock.
      utimesSync(path, new Date(), new Date(Date.now() + 1000));
    } else {
      const old = join(this.directory, `${this.rotated.length}-${this.name}`);
      this.rotated.push(old);
      if (how === 'rotate') return renameSync(path, old);
      copyFileSync(path, old);
      truncateSync(path);
    }
  }
}
