import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect } from 'chai';
import { startEmulator } from '../../../src/emulator/index.js';
import { expectFailure } from '../../support/failure.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range } from '../../support/sequences.js';
import { DAY, emulators, EVERY_TYPE_ROWS, idName, withIds } from '../../support/emulator-fixtures.js';

describe("the emulator's data directory", () => {
  const start = emulators();

  async function directoryWith(...batches) {
    const dataDir = scratchDir();
    const { bigquery } = await start({ dataDir });
    for (const ids of batches) await bigquery.insert('d.t', withIds(ids));
    await bigquery.close();
    return { dataDir, journal: join(dataDir, 'journal'), reopen: (more = {}) => start({ dataDir, ...more }, null) };
  }

  it('keeps every acknowledged write through SIGKILL, and refuses a second emulator meanwhile', async () => {
    const { dataDir, reopen } = await directoryWith();
    let printed = '';
    for (const round of [1, 2]) {
      const child = spawn(process.execPath, [join(import.meta.dirname, 'writer-process.js'), dataDir], {
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const [closed, before] = [once(child, 'close'), printed.length];
      try {
        child.stdout.on('data', (text) => (printed += text));
        await eventually(() => printed.length > before + 20 * round);
        expect((await expectFailure(startEmulator({ dataDir }), 'BAD_DATA_DIR')).message).to.include(
          `process ${child.pid}`,
        );
      } finally {
        child.kill('SIGKILL');
        await closed;
      }
    }
    const ids = await (await reopen()).ids();
    expect(ids).to.eql(range(Math.ceil(ids.length / 50)).flatMap((batch) => Array(50).fill(batch)));
    expect(ids.at(-1)).to.be.at.least(Number(printed.trim().split('\n').at(-1)));
  });

  it('lets streams and sessions go on after a restart, and fails a job that was cut off', async () => {
    const { reopen } = await directoryWith([1, 2, 3]);
    const first = await reopen();
    const session = await first.api.session('d.t');
    const writeStream = await first.api.createStream('d.t', 'BUFFERED');
    await first.api.connect(writeStream, idName).append(withIds(4, 5), 0);
    first.bigquery.faults.hangNext('jobs.run');
    await first.rest('POST', 'jobs', {
      jobReference: { jobId: 'j' },
      configuration: { copy: { sourceTable: first.ref('t'), destinationTable: first.ref('u') } },
    });
    await first.bigquery.close();
    const { api, rest, ids } = await reopen();
    await api.call('FlushRows', { writeStream, offset: { value: 0 } });
    expect(await ids()).to.eql([1, 2, 3, 4]);
    expect((await api.avroRows(session, session.streams, 1)).map(({ id }) => id)).to.eql([2, 3]);
    expect((await rest('GET', 'jobs/j')).status.errorResult.reason).to.equal('backendError');
  });

  it('drops a last write that was cut at any byte, and goes on', async () => {
    const { journal, reopen } = await directoryWith([1], [2]);
    const bytes = readFileSync(journal);
    const lastLine = bytes.lastIndexOf(10, -2) + 1;
    for (const length of [lastLine + 1, lastLine + 40, bytes.length - 1]) {
      writeFileSync(journal, bytes.subarray(0, length));
      const torn = await reopen();
      await torn.bigquery.insert('d.t', withIds(3));
      await torn.bigquery.close();
      const { bigquery, ids } = await reopen();
      expect(await ids()).to.eql([1, 3]);
      await bigquery.close();
    }
  });

  it('refuses a damaged or newer directory, and leaves it as it is', async () => {
    const { dataDir, journal, reopen } = await directoryWith([1], [2]);
    const text = readFileSync(journal, 'utf8');
    const header = JSON.stringify({ format: 'bqstream-emulator', version: 2, generation: 1 });
    const newer = `${crc32(header).toString(16).padStart(8, '0')} ${header}\n`;
    for (const [content, problem] of [
      [text.replace('"count":1', '"count":7'), 'damaged'],
      ['notes', 'damaged'],
      [newer, 'newer bqstream'],
    ]) {
      writeFileSync(journal, content);
      expect((await expectFailure(reopen(), 'BAD_DATA_DIR')).message).to.include(problem);
      expect(readFileSync(journal, 'utf8')).to.equal(content);
    }
    writeFileSync(journal, text);
    writeFileSync(join(dataDir, 'blocks-1'), 'xxxxxx');
    await expectFailure((await reopen()).ids(), 'BAD_DATA_DIR');
    await expectFailure(startEmulator({ dataDir: journal }), 'BAD_DATA_DIR');
  });

  it('gives back the space of dropped tables at the next start', async () => {
    const { dataDir, reopen } = await directoryWith([1]);
    const { bigquery } = await reopen();
    await bigquery.createTable('d.big', { schema: [{ name: 's', type: 'STRING' }] });
    await bigquery.insert('d.big', [{ s: 'x'.repeat(2 << 20) }]);
    await bigquery.dropTable('d.big');
    await bigquery.close();
    expect(await (await reopen()).ids()).to.eql([1]);
    expect(readdirSync(dataDir).reduce((size, name) => size + statSync(join(dataDir, name)).size, 0)).to.be.below(
      10_000,
    );
  });

  it('opens the frozen sample of format 1', async () => {
    const dataDir = scratchDir();
    cpSync(join(import.meta.dirname, 'frozen/format-1'), dataDir, { recursive: true });
    const { bigquery, api, rest, ids } = await start({ dataDir, startTime: Date.UTC(2030, 0, 1) + DAY / 24 }, null);
    const { writeStream, session } = JSON.parse((await rest('GET', '/b/stage/o/names.json?alt=media')).text);
    expect(await bigquery.rows('d.types')).to.eql(EVERY_TYPE_ROWS);
    expect((await bigquery.rows('d.keyed')).map(({ name }) => name)).to.eql(['new']);
    await api.call('FlushRows', { writeStream, offset: { value: 1 } });
    expect([await ids('d.t$20240501'), await ids('d.t$20300101')]).to.eql([
      [1, 2, 3],
      [4, 5],
    ]);
    expect((await api.avroRows(session)).map(({ id }) => id)).to.eql([1, 3]);
    expect((await rest('GET', 'queries/sample')).rows).to.eql([{ f: [{ v: '3' }] }]);
  });
});
