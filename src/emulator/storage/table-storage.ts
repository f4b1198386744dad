import type { Access } from '../control/access.js';
import type { EmulatorAnswers } from '../control/answers.js';
import type { MovableClock } from '../control/clock.js';
import type { Settings } from '../options.js';
import type { Blocks } from './blocks.js';
import type { Catalog } from './catalog.js';
import type { Store } from './store.js';
import type { TableData } from './table-data.js';

/** The tables of one emulator and the rules around them, which write streams and read sessions build on. */
export interface TableStorage {
  readonly settings: Settings;
  readonly store: Store;
  readonly answers: EmulatorAnswers;
  readonly clock: MovableClock;
  readonly access: Access;
  readonly blocks: Blocks;
  readonly data: TableData;
  readonly catalog: Catalog;
}
