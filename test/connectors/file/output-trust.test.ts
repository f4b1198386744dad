import { expect } from 'chai';
import {
  appendFileSync,
  copyFileSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import avro from 'avsc';
import { parquetReadObjects } from 'hyparquet';
import { silentLogger } from '../../../src/core/logger.js';
import { fileSink, fromIterable, memoryCheckpoints, pipeline } from '../../../src/index.js';
import { expectFailure } from '../../support/failure.js';
import { ledgerSink, numberSource, sorted } from '../../support/ledger.js';
import { beforeEachRename } from '../../support/renames.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range } from '../../support/sequences.js';
import { fieldsOf, load, runQuietly, writeRows } from '../../support/files.js';

const schema = fieldsOf('id:INT64');
const [MONDAY, TUESDAY] = [100, 500];
const rowsFrom = (first, count = 30) => range(count, first).map((id) => ({ id }));
const idsIn = async (path) => (await load(path, { table: schema })).rows.map(({ id }) => Number(id));
const hiddenBeside = (path) => readdirSync(dirname(path)).filter((name) => name.startsWith('.'));
const removeHidden = (path) =>
  hiddenBeside(path).forEach((name) => rmSync(join(dirname(path), name), { recursive: true }));
const die = () => Promise.reject(new Error('killed'));

/** A job of 30 rows with a checkpoint after each ten. `hooks.before` and `hooks.after` get the number of each commit. */
function jobInto(makeSink, first = MONDAY) {
  const checkpoints = memoryCheckpoints();
  const warnings = [];
  const logger = { ...silentLogger, warn: (text) => warnings.push(text) };
  function run({ before, after, options, ...choices } = {}) {
    let [commits, isUnsaved] = [0, false];
    const watch = (sink) => {
      const commit = sink.commit.bind(sink);
      return Object.assign(sink, {
        async commit(...args) {
          await before?.(++commits);
          await commit(...args);
          await after?.(before ? commits : ++commits);
        },
      });
    };
    const beforeBatch = async (_, { signal }) => {
      await eventually(() => !isUnsaved || signal.aborted);
      isUnsaved = true;
    };
    const job = pipeline(numberSource({ perSplit: 30, beforeBatch }))
      .map((id) => ({ id: first + id }))
      .to(makeSink(watch, options));
    job.events$.subscribe(({ type }) => (isUnsaved &&= type !== 'checkpoint' && type !== 'restart'));
    return runQuietly(job, { checkpoints, checkpointIntervalMs: 1, logger, ...choices });
  }
  return { run, warnings, checkpoints };
}

const exportTo = (path, saveMode, first) =>
  jobInto((watch, options) => watch(fileSink({ path, schema, saveMode, ...options })), first);
const overwrite = (path, count) =>
  writeRows(rowsFrom(TUESDAY, count), fileSink({ path, schema, saveMode: 'overwrite' }));
const START_OVER = { fresh: true, options: { saveMode: 'overwrite' } };

describe("a file that is one job's own", () => {
  for (const name of ['o.json', 'o.parquet']) {
    it(`is not claimed when another export took ${name} while the job was down, and can then be replaced`, async () => {
      const path = join(scratchDir(), name);
      const monday = exportTo(path);
      await expectFailure(monday.run({ before: die }));
      await overwrite(path);
      expect((await expectFailure(monday.run(), 'FILE_EXISTS')).message).to.include('--save-mode overwrite');
      expect(await idsIn(path)).to.eql(range(30, TUESDAY));
      await monday.run({ options: { saveMode: 'overwrite' } });
      expect([await idsIn(path), hiddenBeside(path)]).to.eql([range(30, MONDAY), []]);
    });

    it(`is not claimed when ${name} was replaced between the rename and the mark`, async () => {
      const path = join(scratchDir(), name);
      const monday = exportTo(path);
      await expectFailure(monday.run({ after: die }));
      await overwrite(path);
      const { message } = await expectFailure(monday.run({ onLostCommit: 'assume-committed' }), 'CHECKPOINT_MISMATCH');
      expect(message).to.include('--fresh --save-mode overwrite');
      await monday.run(START_OVER);
      expect(await idsIn(path)).to.eql(range(30, MONDAY));
    });

    it(`is not claimed when the hidden files of ${name} are removed`, async () => {
      const path = join(scratchDir(), name);
      await overwrite(path);
      const monday = exportTo(path, 'overwrite');
      await expectFailure(monday.run({ before: () => removeHidden(path) }), 'CHECKPOINT_MISMATCH');
      await monday.run(START_OVER);
      expect(await idsIn(path)).to.eql(range(30, MONDAY));
    });
  }

  it('does not replace a later file than the one that it was begun for, when resumed without the mode', async () => {
    const path = join(scratchDir(), 'o.json');
    const monday = exportTo(path);
    await expectFailure(monday.run({ ...START_OVER, before: die }));
    await overwrite(path);
    await expectFailure(monday.run(), 'FILE_EXISTS');
    expect(await idsIn(path)).to.eql(range(30, TUESDAY));
  });

  const CHANGES = {
    'a longer export': (path) => overwrite(path, 50),
    'an export of the same size': (path) => overwrite(path, 10),
    'added lines': (path) => appendFileSync(path, '{"id":999}\n'),
  };
  for (const [what, change] of Object.entries(CHANGES)) {
    it(`is not continued after ${what}, whether the job was stopped or is running`, async () => {
      for (const stops of [true, false]) {
        const [path, stop] = [join(scratchDir(), 'o.ndjson'), new AbortController()];
        const monday = exportTo(path);
        let changed;
        const changeNow = async () => (await change(path), (changed = readFileSync(path, 'utf8')));
        if (stops) {
          await monday.run({ signal: stop.signal, after: () => stop.abort() });
          await changeNow();
        } else await expectFailure(monday.run({ after: (commit) => commit === 1 && changeNow() }));
        await expectFailure(monday.run(), 'TABLE_REPLACED');
        expect(readFileSync(path, 'utf8')).to.equal(changed);
        await monday.run(START_OVER);
        expect([await idsIn(path), hiddenBeside(path)]).to.eql([range(30, MONDAY), []]);
      }
    });
  }

  it('reads the rows of a part that is gone again, and does not assume that they are there', async () => {
    const path = join(scratchDir(), 'o.csv');
    const monday = exportTo(path);
    await expectFailure(monday.run({ before: (commit) => commit === 2 && die() }));
    removeHidden(path);
    await monday.run({ onLostCommit: 'assume-committed' });
    expect(await idsIn(path)).to.eql(range(30, MONDAY));
  });

  it("leaves a paused job's hidden files alone, and says that they are there", async () => {
    const path = join(scratchDir(), 'o.json');
    await expectFailure(exportTo(path).run({ before: die }));
    const [staged, tuesday] = [hiddenBeside(path), exportTo(path, 'overwrite', TUESDAY)];
    await tuesday.run();
    expect(hiddenBeside(path)).to.eql(staged);
    expect(tuesday.warnings.join()).to.include('Another job has begun');
  });
});

describe('a file that jobs add to', () => {
  /** Each third row is bad. */
  function loadWithLettersIn(path, first, saveMode = 'append') {
    const { sink, rows } = ledgerSink({}, { refuse: ({ id }) => id % 3 === 0 && 'bad' });
    const job = jobInto((watch) => ({ ...sink, onBadRow: watch(fileSink({ path, saveMode })) }), first);
    const ids = (isBad) => range(30, first).filter((id) => (id % 3 === 0) === isBad);
    return { ...job, written: () => rows.map(({ id }) => id), good: ids(false), bad: ids(true) };
  }
  async function letteredIn(...paths) {
    const files = paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.size);
    const letters = await Promise.all(
      files.map((path) =>
        load(path, { table: 'row:STRING column:STRING reason:STRING origin:STRING rejectedAt:TIMESTAMP' }),
      ),
    );
    return sorted(letters.flatMap(({ rows }) => rows).map(({ row }) => JSON.parse(row).id));
  }
  const ROTATIONS = {
    mv: renameSync,
    'copy and truncate': (path, old) => (copyFileSync(path, old), truncateSync(path)),
  };

  for (const name of ['bad.ndjson', 'bad.csv', 'bad.csv.gz', 'bad.avro']) {
    it(`has each letter once when loads share ${name}`, async () => {
      const path = join(scratchDir(), name);
      const loads = [100, 200, 300, 400].map((first) => loadWithLettersIn(path, first));
      await Promise.all(loads.map(({ run }) => run()));
      expect(await letteredIn(path)).to.eql(loads.flatMap(({ bad }) => bad));
      for (const { written, good } of loads) expect(written()).to.eql(good);
      expect(hiddenBeside(path)).to.eql([]);
    });

    for (const [how, rotate] of Object.entries(ROTATIONS)) {
      it(`sends the staged letters to the new ${name} after ${how}`, async () => {
        for (const saveMode of ['append', 'error-if-exists']) {
          const directory = scratchDir();
          const [path, old] = [join(directory, name), join(directory, `old-${name}`)];
          const { run, written, good, bad } = loadWithLettersIn(path, MONDAY, saveMode);
          await run({ before: (commit) => commit === 2 && rotate(path, old) });
          expect([await letteredIn(old), await letteredIn(path), written()]).to.eql([
            bad.slice(0, 3),
            bad.slice(3),
            good,
          ]);
        }
      });
    }
  }

  it('keeps the same rows of two jobs apart', async () => {
    const path = join(scratchDir(), 'o.ndjson');
    const [one, other] = [exportTo(path, 'append'), exportTo(path, 'append')];
    await one.run({ before: (commit) => commit === 1 && other.run() });
    expect(await idsIn(path)).to.eql([...range(30, MONDAY), ...range(30, MONDAY)]);
  });

  it('refuses rows under a header that another job gave it meanwhile, until it is moved away', async () => {
    const path = join(scratchDir(), 'o.csv');
    const monday = exportTo(path, 'append');
    const run = monday.run({ before: () => writeFileSync(path, 'name\nAnn\n') });
    expect((await expectFailure(run, 'SCHEMA_MISMATCH')).message).to.include('Move that file away');
    renameSync(path, `${path}.1`);
    await monday.run();
    expect(await idsIn(path)).to.eql(range(30, MONDAY));
  });

  describe('when a job dies halfway through a copy', () => {
    async function dieInSecondCopy(path, job) {
      let copies = 0;
      const undo = beforeEachRename((_, to) => {
        if (!to.endsWith('.landed') || ++copies < 2) return;
        truncateSync(path, statSync(path).size - 25);
        return die();
      });
      await expectFailure(job.run()).finally(undo);
    }

    it('has the copy completed by the next job, and not repeated by its own', async () => {
      const path = join(scratchDir(), 'bad.ndjson');
      const [monday, tuesday] = [loadWithLettersIn(path, MONDAY), loadWithLettersIn(path, TUESDAY)];
      await dieInSecondCopy(path, monday);
      await tuesday.run();
      await monday.run();
      expect([await letteredIn(path), hiddenBeside(path)]).to.eql([[...monday.bad, ...tuesday.bad], []]);
    });

    it('has it completed in the file that a rotation has renamed', async () => {
      const path = join(scratchDir(), 'bad.ndjson');
      const [old, monday] = [join(dirname(path), 'old.ndjson'), loadWithLettersIn(path, MONDAY)];
      await dieInSecondCopy(path, monday);
      renameSync(path, old);
      await monday.run();
      expect([await letteredIn(old, path), monday.warnings.filter((text) => /cut or replaced/.test(text))]).to.eql([
        monday.bad,
        [],
      ]);
    });

    it('writes letters again with a warning if that file is gone, and asks about rows', async () => {
      const [letters, rows] = [join(scratchDir(), 'bad.ndjson'), join(scratchDir(), 'o.ndjson')];
      const [loading, exporting] = [loadWithLettersIn(letters, MONDAY), exportTo(rows, 'append')];
      for (const [path, job] of [
        [letters, loading],
        [rows, exporting],
      ]) {
        await dieInSecondCopy(path, job);
        rmSync(path);
      }
      await loading.run();
      expect([await letteredIn(letters), loading.written()]).to.eql([loading.bad.slice(3), loading.good]);
      expect(loading.warnings.join()).to.include('the old one may have them too');
      await expectFailure(exporting.run(), 'COMMIT_LOST');
      await exporting.run({ onLostCommit: 'replay' });
      expect(await idsIn(rows)).to.eql(range(20, MONDAY + 10));
    });
  });
});

describe('a binary output, as another reader sees it', () => {
  it('keeps 0 and -0 apart in Parquet, at any depth', async () => {
    const path = join(scratchDir(), 'o.parquet');
    const f = { name: 'f', type: 'FLOAT64' };
    const columns = [f, { ...f, name: 'list', mode: 'REPEATED' }, { name: 'record', type: 'RECORD', fields: [f] }];
    const rows = range(40)
      .map((at) => (at % 2 ? 0 : -0))
      .map((zero) => ({ f: zero, list: [zero], record: { f: zero } }));
    await writeRows(rows, fileSink({ path, schema: columns }));
    expect(await parquetReadObjects({ file: new Uint8Array(readFileSync(path)).buffer })).to.eql(rows);
  });

  it('gives Avro fields names near their columns, says so, and reads the columns back', async () => {
    const [path, warnings] = [join(scratchDir(), 'o.avro'), []];
    const names = ['Order ID', 'order-date', 'order_date', 'Größe', '2nd', '価格'];
    const row = Object.fromEntries(names.map((name) => [name, name]));
    const sink = fileSink({ path, schema: names.map((name) => ({ name, type: 'STRING' })) });
    await writeRows([row], sink, { logger: { ...silentLogger, warn: (text) => warnings.push(text) } });
    const [seen] = await avro.createFileDecoder(path).toArray();
    expect(Object.keys(seen)).to.eql(['Order_ID', 'order_date_2', 'order_date', 'Gro_e', '_2nd', 'col_5']);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('"Order ID" is Order_ID');
    expect((await load(path)).rows).to.eql([row]);
  });
});

describe('a file that changes, or whose save mode does, between the steps of a job', () => {
  const inScratch = (name) => join(scratchDir(), name);
  const dieAtSecond = { before: (commit) => commit === 2 && die() };
  const dieBeforeWriting = (path) =>
    jobInto((_, options) =>
      options
        ? fileSink({ path, schema, ...options })
        : Object.assign(fileSink({ path, schema, saveMode: 'overwrite' }), { createWriter: die }),
    );

  it('refuses to go on as an overwrite once it has appended, and does either thing that it advises', async () => {
    for (const [advised, kept] of [
      [{}, range(5, TUESDAY)],
      [START_OVER, []],
    ]) {
      const path = inScratch('o.ndjson');
      await overwrite(path, 5);
      const job = exportTo(path, 'append');
      await expectFailure(job.run(dieAtSecond));
      await expectFailure(job.run({ options: { saveMode: 'overwrite' } }), 'CHECKPOINT_MISMATCH');
      await job.run(advised);
      expect(await idsIn(path)).to.eql([...kept, ...range(30, MONDAY)]);
    }
  });

  it('appends if told to, although a run that wrote nothing was told to overwrite', async () => {
    const path = inScratch('o.ndjson');
    await overwrite(path, 5);
    const job = dieBeforeWriting(path);
    await expectFailure(job.run());
    await job.run({ options: { saveMode: 'append' } });
    expect([await idsIn(path), hiddenBeside(path)]).to.eql([[...range(5, TUESDAY), ...range(30, MONDAY)], []]);
  });

  it('without a mode, replaces no later file than the one that it was begun for', async () => {
    const path = inScratch('o.ndjson');
    await overwrite(path, 5);
    const job = dieBeforeWriting(path);
    await expectFailure(job.run());
    await overwrite(path, 6);
    await expectFailure(job.run({ options: {} }), 'FILE_EXISTS');
    expect(await idsIn(path)).to.eql(range(6, TUESDAY));
  });

  it("fails if another job has filled its file, also with rows that begin as this job's do", async () => {
    for (const count of [0, 10]) {
      const path = inScratch('o.ndjson');
      async function* rows() {
        await writeRows(rowsFrom(MONDAY), fileSink({ path, schema }));
        yield* rowsFrom(MONDAY, count);
      }
      const job = pipeline(fromIterable(rows, { id: 'first' })).to(fileSink({ path, schema }));
      await expectFailure(runQuietly(job), 'TABLE_REPLACED');
    }
  });

  for (const name of ['o.avro', 'o.ndjson.gz']) {
    it(`adds nothing to an ${name} that is cut short, and goes on once that is moved away`, async () => {
      const path = inScratch(name);
      await overwrite(path, name === 'o.avro' ? 30 : 200_000);
      truncateSync(path, statSync(path).size - 9);
      const job = exportTo(path, 'append');
      await expectFailure(job.run(), 'BAD_FILE');
      renameSync(path, `${path}.old`);
      await job.run();
      expect(await idsIn(path)).to.eql(range(30, MONDAY));
    });
  }
});
