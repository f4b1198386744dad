// One worker in million.suite.ts.
import { runTemporalWorker } from 'bqstream/temporal';
import { concatAll, delay, toArray } from 'rxjs';
import { ambushed, untilTerminated } from '../../support/ambush.js';
import { copyJob } from './copy-job.js';

const { address, name, connection } = JSON.parse(process.argv[2]);

// Slow until the suite has done its worst, so that every blow falls in the middle of the job.
let isHurried = false;
process.on('message', (message) => (isHurried ||= message.hurry));
const pace = (rows) => (isHurried ? rows : rows.pipe(toArray(), delay(1000), concatAll()));

const signal = untilTerminated();
process.send('ready');
await runTemporalWorker(copyJob(connection, { pace, wrapSink: ambushed }), { address, name, slots: 2, signal });
