import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const FOLDER = join(import.meta.dirname, '../java');

const flink = (...flags) => ({
  folder: 'flink',
  main: 'FlinkPeer',
  artifact: 'flink-1.17-connector-bigquery',
  flags: [...flags, '--add-opens=java.base/java.util=ALL-UNNAMED', '--add-opens=java.base/java.lang=ALL-UNNAMED'],
});

/** Flink is fastest with a large heap, so it runs with a small one too. The bare client gains nothing from more. */
const PEERS = {
  'flink-connector': flink('-XX:+UseParallelGC', '-Xms1g', '-Xmx1g'),
  'flink-lean': flink('-XX:+UseSerialGC', '-Xmx192m'),
  'java-client': {
    folder: 'client',
    main: 'ClientPeer',
    artifact: 'google-cloud-bigquerystorage',
    flags: ['-XX:+UseSerialGC', '-Xmx128m', '-Dslf4j.internal.verbosity=ERROR'],
  },
};

export const isJava = ({ contender }) => contender in PEERS;

const sourcesIn = (folder) => readdirSync(folder).flatMap((name) => (name.endsWith('.java') ? join(folder, name) : []));

/** Fetches a peer's libraries and compiles it. Gives its command and version, or throws if Maven or a JDK is missing. */
export function buildJavaPeer(contender, scratch) {
  const { folder, main, artifact, flags } = PEERS[contender];
  const [cwd, classes] = [join(FOLDER, folder), join(scratch, contender)];
  const listing = join(classes, 'classpath');
  const run = (command, args) =>
    execFileSync(command, args, { cwd, stdio: ['ignore', process.stderr, process.stderr] });
  mkdirSync(classes);
  run('mvn', ['-B', '-q', 'dependency:build-classpath', `-Dmdep.outputFile=${listing}`]);
  const libraries = readFileSync(listing, 'utf8');
  run('javac', ['-proc:none', '-cp', libraries, '-d', classes, ...sourcesIn(FOLDER), ...sourcesIn(cwd)]);
  const version = new RegExp(`[/\\\\]${artifact}-([\\d.]+)\\.jar`).exec(libraries)[1];
  return {
    command: ['java', ...flags, `-Djava.io.tmpdir=${scratch}`, '-cp', classes + delimiter + libraries, main],
    library: `\`${artifact}\` ${version}`,
  };
}

export function describeJvm() {
  return execFileSync('java', ['--version'], { encoding: 'utf8' }).split(' ', 2).join(' ');
}
