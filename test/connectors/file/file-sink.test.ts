import { expect } from 'chai';
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileSink } from '../../../src/connectors/file/index.js';
import { silentLogger } from '../../../src/core/logger.js';
import { deferred } from '../../../src/core/waiting.js';
import { memoryCheckpoints, pipeline } from '../../../src/index.js';
import { expectFailure } from '../../support/failure.js';
import { numberSource } from '../../support/ledger.js';
import { scratchDir } from '../../support/scratch.js';
import { eventually, range } from '../../support/sequences.js';
import { fieldsOf, fileWith, load, runQuietly, writeRows } from '../../support/files.js';

const schema = fieldsOf('id:INT64');
const ROWS = 30;
const STEPS = ['open', 'createWriter', 'write', 'prepareCommit', 'commit', 'cleanUp'];

/** The sink, with `around(step, 'before' | 'after')` awaited at each of its steps. */
function watched(sink, around) {
  const watch = (target) =>
    new Proxy(target, {
      get(_, key) {
        if (typeof target[key] !== 'function') return target[key];
        if (!STEPS.includes(key)) return target[key].bind(target);
        return async (...args) => {
          await around(key, 'before');
          const result = await target[key](...args);
          await around(key, 'after');
          return key === 'createWriter' ? watch(result) : result;
        };
      },
    });
  return watch(sink);
}

/** Writes the ids from `first`, with a checkpoint after each ten. */
function runJob(path, checkpoints, { around = () => undefined, first = 0, saveMode = undefined, ...options } = {}) {
  let isUnprepared = false;
  const sink = watched(fileSink({ path, schema, saveMode }), (step, moment) => {
    if (moment === 'after' && (step === 'write' || step === 'prepareCommit')) isUnprepared = step === 'write';
    return around(step, moment);
  });
  const source = numberSource({
    perSplit: ROWS,
    beforeBatch: (_, { signal }) => eventually(() => !isUnprepared || signal.aborted),
  });
  return runQuietly(
    pipeline(source)
      .map((id) => ({ id: first + id }))
      .to(sink),
    { checkpoints, checkpointIntervalMs: 1, ...options },
  );
}

const idsIn = async (path) => (await load(path, { table: schema })).rows.map(({ id }) => Number(id));
const eachMoment = STEPS.flatMap((step) => ['before', 'after'].map((moment) => [step, moment]));

describe('fileSink', () => {
  for (const name of ['t.csv', 't.ndjson.gz', 't.avro', 't.json', 't.parquet']) {
    it(`writes each row of ${name} once when the job dies around any step, and leaves nothing else`, () =>
      Promise.all(
        eachMoment.map(async ([step, moment]) => {
          const [path, checkpoints] = [fileWith(name, 'old'), memoryCheckpoints()];
          let deaths = 0;
          const around = (...now) => {
            if (now.join() === `${step},${moment}` && ++deaths <= 2) throw new Error('killed');
          };
          const attempt = () => runJob(path, checkpoints, { around, saveMode: 'overwrite' });
          await attempt().catch(attempt).catch(attempt);
          expect(deaths).to.be.at.least(1);
          expect(await idsIn(path), `${moment} ${step}`).to.deep.equal(range(ROWS));
          if (step !== 'cleanUp') expect(readdirSync(dirname(path)), `${moment} ${step}`).to.deep.equal([name]);
        }),
      ));
  }

  for (const name of ['t.csv', 't.parquet']) {
    for (const fresh of [false, true]) {
      it(`is not harmed in ${name} by a process that wakes after its ${fresh ? 'fresh start' : 'successor'} has finished`, () =>
        Promise.all(
          eachMoment.map(async ([step, moment]) => {
            const [path, checkpoints] = [fileWith(name, 'old'), memoryCheckpoints()];
            const [frozen, woken] = [deferred(), deferred()];
            const around = (...now) =>
              now.join() === `${step},${moment}` ? (frozen.resolve(), woken.promise) : undefined;
            const stale = runJob(path, checkpoints, { around, saveMode: 'overwrite' }).catch((error) => error);
            await frozen.promise;
            const first = fresh ? 1000 : 0;
            await runJob(path, checkpoints, { fresh, first, saveMode: 'overwrite' });
            woken.resolve();
            await stale;
            expect(await idsIn(path), `${moment} ${step}`).to.deep.equal(range(ROWS, first));
          }),
        ));
    }
  }

  it('shows no row before its checkpoint, and completes a copy that was cut off', async () => {
    const [path, checkpoints] = [join(scratchDir(), 't.ndjson'), memoryCheckpoints()];
    const around = (step, moment) => {
      if (step !== 'commit') return;
      if (moment === 'before') return void expect(statSync(path).size).to.equal(0);
      truncateSync(path, 13);
      throw new Error('killed');
    };
    expect((await expectFailure(runJob(path, checkpoints, { around }))).message).to.contain('killed');
    await runJob(path, checkpoints);
    expect(await idsIn(path)).to.deep.equal(range(ROWS));
  });

  it('does not write over what someone else has added, or pass over a part that is gone', async () => {
    const harms = [
      (path) => writeFileSync(path, '{"id":999}\n'),
      (path) =>
        rmSync(
          join(
            dirname(path),
            readdirSync(dirname(path)).find((name) => name.startsWith('.')),
          ),
        ),
    ];
    for (const harm of harms) {
      const path = join(scratchDir(), 't.ndjson');
      const around = (step, moment) => step === 'commit' && moment === 'before' && harm(path);
      await expectFailure(runJob(path, memoryCheckpoints(), { around }), 'COMMIT_LOST');
      expect(await idsIn(path)).not.to.contain(0);
    }
  });

  it('notices an output that was deleted, even after the job finished', async () => {
    for (const name of ['t.csv', 't.json']) {
      const [path, checkpoints] = [join(scratchDir(), name), memoryCheckpoints()];
      await runJob(path, checkpoints);
      expect((await runJob(path, checkpoints)).status).to.equal('already-finished');
      rmSync(path);
      expect((await expectFailure(runJob(path, checkpoints), 'TABLE_REPLACED')).message).to.contain('--fresh');
      await runJob(path, checkpoints, { fresh: true });
      expect(await idsIn(path)).to.deep.equal(range(ROWS));
    }
  });

  it('leaves a file that exists alone, unless told to overwrite it, and then keeps it private', async () => {
    const path = fileWith('t.ndjson', 'precious');
    chmodSync(path, 0o600);
    await expectFailure(writeRows([{ id: 1 }], fileSink({ path })), 'FILE_EXISTS');
    expect(readFileSync(path, 'utf8')).to.equal('precious');
    await writeRows([{ id: 1 }], fileSink({ path, saveMode: 'overwrite' }));
    expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o777]).to.deep.equal(['{"id":1}\n', 0o600]);
  });

  it('appends under the header that is there, and creates no file without a row', async () => {
    const path = join(scratchDir(), 'new', 't.csv');
    await writeRows([], fileSink({ path, saveMode: 'append' }));
    expect(existsSync(path)).to.equal(false);
    writeFileSync(path, 'b,a\n1,2');
    await writeRows([{ a: 4, b: 3 }], fileSink({ path, saveMode: 'append' }));
    expect(readFileSync(path, 'utf8')).to.equal('b,a\n1,2\n3,4\n');
  });

  it('refuses to append other columns', async () => {
    for (const name of ['t.csv', 't.avro']) {
      const path = join(scratchDir(), name);
      await writeRows([{ id: 1 }], fileSink({ path, schema }));
      await expectFailure(
        writeRows([{ x: 1 }], fileSink({ path, schema: fieldsOf('x:INT64'), saveMode: 'append' })),
        'SCHEMA_MISMATCH',
      );
    }
  });

  it('rejects a row that does not fit, and writes the others', async () => {
    for (const name of ['t.csv', 't.json', 't.avro', 't.parquet']) {
      const path = join(scratchDir(), name);
      const result = await writeRows(
        [{ id: 'x' }, { id: 1 }, { id: 2, extra: 1 }, { id: 3 }],
        fileSink({ path, schema, onBadRow: 'skip' }),
      );
      expect([result.rowsRejected, await idsIn(path)]).to.deep.equal([2, [1, 3]]);
    }
  });

  it('refuses at the start what it cannot do', async () => {
    for (const options of [
      { path: 't.json', saveMode: 'append' },
      { path: 't.avro.gz' },
      { path: 't.ndjson', delimiter: ';' },
    ]) {
      await expectFailure(() => fileSink(options), 'BAD_OPTIONS');
    }
    await expectFailure(writeRows([{ id: 1 }], fileSink({ path: join(scratchDir(), 't.parquet') })), 'BAD_OPTIONS');
    await expectFailure(writeRows([{ id: 1 }], fileSink({ path: scratchDir() })), 'BAD_OPTIONS');
  });

  describe('with text that a spreadsheet would run', () => {
    const texts = ['=1+1', '+cmd', '-x', '@SUM(A1)', '\t=1', ' =1', '＝1', "'=1", '-5', "it's"];
    async function written(options) {
      const [path, warnings] = [join(scratchDir(), 't.csv'), []];
      const sink = fileSink({ path, schema: fieldsOf('=s:STRING n:INT64'), ...options });
      await writeRows(
        texts.map((text) => ({ '=s': text, n: -1 })),
        sink,
        { logger: { ...silentLogger, warn: (text) => warnings.push(text) } },
      );
      return { path, warnings, lines: readFileSync(path, 'utf8').split('\n') };
    }

    it('escapes it, in the header too, says so once, and can undo it', async () => {
      const { path, lines, warnings } = await written();
      const cells = ["'=1+1", "'+cmd", "'-x", "'@SUM(A1)", `"'\t=1"`, "' =1", "'＝1", "''=1", '-5', "it's"];
      expect(lines).to.deep.equal(["'=s,n", ...cells.map((cell) => `${cell},-1`), '']);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.contain('--no-escape-formulas');
      expect((await load(path, { unescapeFormulas: true })).rows.map((row) => row['=s'])).to.deep.equal(texts);
    });

    it('leaves it when the user opts out', async () => {
      const { lines, warnings } = await written({ escapeFormulas: false });
      expect([lines[1], warnings]).to.deep.equal(['=1+1,-1', []]);
    });
  });
});
