// Runs in a child process of shared-file.suite.ts: appender.js FILE CHECKPOINTS FIRST COUNT
import { setTimeout as delay } from 'node:timers/promises';
import { fileCheckpoints, fileSink, fromIterable, pipeline } from '../../../dist/index.js';

const [path, checkpoints, first, count] = process.argv.slice(2);
const rows = Array.from({ length: Number(count) }, (_, index) => ({
  id: Number(first) + index,
  text: 'x'.repeat(200),
}));
const job = pipeline(fromIterable(rows, { id: 'rows', batchSize: 100 }))
  .mapAsync((row) => (row.id % 100 === 0 ? delay(5, row) : Promise.resolve(row)))
  .to(fileSink({ path, saveMode: 'append' }));
job.events$.subscribe(({ type }) => type === 'checkpoint' && process.stdout.write('.'));
await job.run({
  checkpoints: fileCheckpoints(checkpoints),
  checkpointIntervalMs: 1,
  restartStrategy: { type: 'none' },
});
