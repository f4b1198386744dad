import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { installed } from '../installed.js';
import { scratchDir } from '../scratch.js';
import { answerOf } from './answers.js';

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

/** Starts one Flink. @param stderr - `'inherit'` shows why Flink refuses each case that it refuses */
export function startFlink(stderr = 'ignore') {
  const jars = installed(new URL('../maven-jars.sh', import.meta.url), 'flink');
  const scratch = scratchDir();
  execFileSync('javac', ['-nowarn', '-proc:none', '-cp', `${jars}/*`, '-d', scratch, beside('Oracle.java')]);
  const java = spawn(
    'java',
    [
      ...'-Xmx1500m -XX:+UseSerialGC -XX:TieredStopAtLevel=1'.split(' '),
      ...['util', 'lang'].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`),
      ...['user.timezone=UTC', 'user.language=en', 'file.encoding=UTF-8', `java.io.tmpdir=${scratch}`].map(
        (pair) => `-D${pair}`,
      ),
      ...['-cp', `${scratch}:${jars}/*`, 'Oracle', scratch],
    ],
    { stdio: ['pipe', 'pipe', stderr] },
  );
  const ended = once(java, 'exit');
  const replies = createInterface({ input: java.stdout })[Symbol.asyncIterator]();
  return {
    /** Flink's answers to some cases of one group. */
    async ask({ input }, cases) {
      const texts = cases.map(({ text }) => text);
      java.stdin.write(`${JSON.stringify({ ...input, rows: input.rows.map((row) => JSON.stringify(row)), texts })}\n`);
      const { value, done } = await replies.next();
      if (done) throw new Error('Flink has ended. `npm run record:flink -- --all` shows its messages.');
      return JSON.parse(value).map((rows, index) => answerOf(input.kind, texts[index], rows));
    },
    async stop() {
      java.stdin.end();
      await ended;
    },
  };
}
