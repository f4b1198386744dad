import { readFileSync } from 'node:fs';
import { Command, CommanderError, Help, type HelpConfiguration } from 'commander';
import type { SourceConnector } from '../jobs/connector.js';
import { sinkConnector, sourceConnector, SOURCES } from '../jobs/registry.js';
import type { FlagGroup } from '../jobs/spellings/flag.js';
import { EXIT } from './exit-code.js';
import { COMMON_GROUPS, type CommonFlags } from './flags/common.js';
import { addFlags } from './flags/flag.js';
import { flagGroupsOf, WRITING_GROUPS } from './flags/of-connectors.js';
import { OUTPUT_FORMATS } from './flags/output.js';
import { watchRepeats } from './flags/repeats.js';
import { TEMPORAL } from './flags/temporal.js';
import { port, wholeNumber } from '../jobs/spellings/flag-values.js';
import type { Invocation } from './invocation.js';

/** Carries a command out. `flags` holds what commander parsed by the command's declaration. */
type Action = (operands: string[], flags: never, invocation: Invocation) => Promise<void>;

interface Declaration {
  readonly name: string;
  readonly operands?: string;
  readonly usage?: string;
  readonly summary: string;
  readonly groups?: readonly FlagGroup[];
  readonly examples: readonly string[];
  /** Nothing but commander loads before a command runs, which keeps `--help` quick. */
  readonly load: () => Promise<Action>;
}

const own = (...flags: FlagGroup['flags']): FlagGroup => ({ heading: 'Options', flags });

const JOB_FILE = own(
  { syntax: '--input <file>', help: 'the rows, if the job file names no source' },
  { syntax: '--encoding <name>', help: "the job file's encoding, if it cannot be detected" },
);

function commandOf(source: SourceConnector): Declaration[] {
  if (source.command === undefined) return [];
  const { operand, ...about } = source.command;
  return [
    {
      ...about,
      operands: `<${operand}> <table>`,
      groups: [...flagGroupsOf(source), ...WRITING_GROUPS],
      load: async () => (await import('./commands/from-source.js')).fromSource(source, about.name, operand),
    },
  ];
}

export const COMMANDS: readonly Declaration[] = [
  {
    name: 'demo',
    summary: 'load real data, kill the job, resume it and compare; needs no account',
    examples: ['demo'],
    load: async () => (await import('./commands/demo.js')).demo,
  },
  {
    name: 'load',
    operands: '<files-and-table...>',
    usage: '[options] <file...> <table>',
    summary: 'write NDJSON, JSON, CSV, Avro or Parquet files to a table, exactly once',
    groups: [...flagGroupsOf(sourceConnector({ type: 'file' })), ...WRITING_GROUPS],
    examples: [
      'load orders.csv shop.orders --local',
      'load logs/*.ndjson.gz ops.logs --dead-letters bad.ndjson',
      'load - shop.orders --save-mode overwrite < orders.ndjson',
    ],
    load: async () => (await import('./commands/load.js')).load,
  },
  {
    name: 'read',
    operands: '[table]',
    summary: 'print a table or a query, or save it to a file',
    groups: flagGroupsOf(sourceConnector({ type: 'bigquery' }), sinkConnector({ type: 'file' })),
    examples: ['read shop.orders --columns id,total --where "total > 100"', 'read shop.orders --output orders.parquet'],
    load: async () => (await import('./commands/read.js')).read,
  },
  {
    name: 'copy',
    operands: '<tables...>',
    usage: '[options] <source> <target>',
    summary: 'write the rows of a table or a query to a table, exactly once',
    groups: [...flagGroupsOf(sourceConnector({ type: 'bigquery' })), ...WRITING_GROUPS],
    examples: ['copy logs.events archive.events --follow', 'copy --query "SELECT id FROM shop.orders" shop.ids'],
    load: async () => (await import('./commands/copy.js')).copy,
  },
  ...SOURCES.flatMap(commandOf),
  {
    name: 'run',
    operands: '<job-file>',
    summary: 'run the job that a YAML, JSON or HOCON file describes',
    groups: [
      JOB_FILE,
      own({ syntax: '--dry-run', help: 'check the file and print the plan; reads and writes no rows' }),
      {
        heading: TEMPORAL.heading,
        flags: [
          { syntax: '--temporal', help: 'run it on the `bqstream worker`s of this file' },
          {
            syntax: '--parallelism <n>',
            option: 'parallelism',
            parse: wholeNumber,
            help: 'splits read at once, over all workers',
          },
        ],
      },
      TEMPORAL,
    ],
    examples: ['run revenue.yaml --dry-run', 'run persistence.conf --input orders.csv'],
    load: async () => (await import('./commands/run.js')).run,
  },
  {
    name: 'sql',
    operands: '[file]',
    summary: 'run a Flink SQL script, or open a prompt',
    groups: [
      own(
        { syntax: '-e, --execute <text>', help: 'run this text' },
        { syntax: '--encoding <name>', help: "the script's encoding, if it cannot be detected" },
        { syntax: '--format <format>', choices: OUTPUT_FORMATS, help: 'default: table on a terminal, else ndjson' },
      ),
    ],
    examples: ['sql revenue.sql', 'sql --local'],
    load: async () => (await import('./commands/sql.js')).sql,
  },
  {
    name: 'schema',
    operands: '<table>',
    summary: "print a table's columns",
    groups: [own({ syntax: '--format <format>', choices: ['json', 'avro', 'typescript'], help: 'default: json' })],
    examples: ['schema shop.orders > orders.schema.json', 'schema shop.orders --format typescript'],
    load: async () => (await import('./commands/schema.js')).schema,
  },
  {
    name: 'status',
    operands: '[job]',
    summary: 'show what the checkpoints hold, of all jobs or of one by its name or job file',
    groups: [JOB_FILE],
    examples: ['status', 'status revenue.yaml --checkpoint-dir gs://my-bucket/checkpoints'],
    load: async () => (await import('./commands/status.js')).status,
  },
  {
    name: 'check',
    operands: '<table>',
    summary: 'try the credentials, the location and each permission',
    examples: ['check shop.orders --project my-project'],
    load: async () => (await import('./commands/check.js')).check,
  },
  {
    name: 'worker',
    operands: '<job-file>',
    summary: 'be a Temporal worker for a job file',
    groups: [
      JOB_FILE,
      own({ syntax: '--slots <n>', option: 'slots', parse: wholeNumber, help: 'activities run at once' }),
      TEMPORAL,
    ],
    examples: ['worker revenue.yaml'],
    load: async () => (await import('./commands/worker.js')).worker,
  },
  {
    name: 'emulator',
    summary: 'serve a local BigQuery; in memory, unless --local or --data-dir is given',
    groups: [
      own(
        { syntax: '--port <n>', option: 'port', parse: port, help: 'REST port; 0 for any free one (default: 9050)' },
        {
          syntax: '--grpc-port <n>',
          option: 'grpcPort',
          parse: port,
          help: 'gRPC port; 0 for any free one (default: 9060)',
        },
        { syntax: '--host <address>', option: 'host', help: 'it checks no credentials (default: 127.0.0.1)' },
      ),
    ],
    examples: ['emulator', 'emulator --local'],
    load: async () => (await import('./commands/emulator.js')).emulator,
  },
];

const HELP_STYLE: HelpConfiguration = {
  minWidthToWrap: 30,
  subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
  /** Commander lists the commands last, below two dozen flags. */
  formatHelp(command, helper) {
    const [usage, about, ...sections] = Help.prototype.formatHelp.call(helper, command, helper).trimEnd().split('\n\n');
    const commands = sections.filter((section) => section.startsWith('Commands:'));
    return `${[usage, about, ...new Set([...commands, ...sections])].join('\n\n')}\n`;
  },
};

/** Commander's message repeats the arguments, which may come from a glob over anyone's file names. */
async function reportBadUsage(text: string, command: Command): Promise<void> {
  const { Reporter } = await import('./output/reporter.js');
  const { json } = command.optsWithGlobals<CommonFlags>();
  const help = `See bqstream ${command.parent ? `${command.name()} ` : ''}--help.`;
  const lines = [
    ...text
      .replace(/^error: /, '')
      .trimEnd()
      .split('\n'),
    help,
  ];
  new Reporter(process.stderr, { json }).log('error', lines, { code: 'BAD_OPTIONS' });
}

function declare(
  program: Command,
  declaration: Declaration,
  warnings: ReadonlySet<string>,
  onEnd: (exitCode: number) => void,
): void {
  const { name, operands, usage, summary, groups = [], examples, load } = declaration;
  const command = program.command(name).description(summary);
  if (operands !== undefined) command.arguments(operands);
  if (usage !== undefined) command.usage(usage);
  addFlags(command, ...groups)
    .addHelpText('after', `\nExamples:\n${examples.map((example) => `  bqstream ${example}\n`).join('')}`)
    .addHelpText('after', 'See bqstream --help for --project, --local, --fresh, --json and others.')
    .action(async () => {
      const { execute } = await import('./execute.js');
      const exitCode = await execute(program.opts<CommonFlags>(), [...COMMON_GROUPS, ...groups], async (invocation) => {
        for (const warning of warnings) invocation.logger.warn(warning);
        const action = await load();
        await action(command.args, command.opts<never>(), invocation);
      });
      onEnd(exitCode);
    });
}

/** Runs a command line, given without the program's name, and returns its exit code. */
export async function runCommandLine(args: readonly string[]): Promise<number> {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
    version: string;
  };
  const program: Command = new Command('bqstream')
    .description(
      'Moves rows into and out of BigQuery. Kill a job at any moment and run the same command again: each row lands once.',
    )
    .usage('<command> [options]')
    .version(version)
    .exitOverride()
    .configureHelp(HELP_STYLE)
    .addHelpText('after', '\nStart with: bqstream demo');
  addFlags(program, ...COMMON_GROUPS);
  let exitCode: number = EXIT.done;
  const warnings = new Set<string>();
  for (const declaration of COMMANDS) {
    // Commander takes milliseconds over two hundred flags, and only those of a command that is named can matter.
    const needed = args.includes(declaration.name) ? declaration : { ...declaration, groups: [] };
    declare(program, needed, warnings, (code) => (exitCode = code));
  }
  watchRepeats(program, (warning) => warnings.add(warning));
  let reported: Promise<void> | undefined;
  for (const command of [program, ...program.commands]) {
    command.configureOutput({ outputError: (text) => void (reported = reportBadUsage(text, command)) });
  }
  try {
    await program.parseAsync(args, { from: 'user' });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    await reported;
    return error.exitCode === 0 ? EXIT.done : EXIT.badUsage;
  }
}
