import { isDeepStrictEqual } from 'node:util';
import type { Connector } from '../jobs/connector.js';
import { SINKS, SOURCES } from '../jobs/registry.js';
import type { OptionGroup } from '../jobs/spellings/spelling.js';
import { aliasesIn } from './aliases.js';
import { endShape } from './end-block.js';
import { JOB_SPELLINGS, jobOptions } from './job-options.js';
import { type Shape, shapeOf } from './option-shape.js';
import { isDuration } from './section.js';

type Schema = Record<string, unknown>;

const VARIABLE = { $ref: '#/definitions/variable' };
const DURATION = { $ref: '#/definitions/duration' };

/** Adds the text that may stand for a value: a variable, a duration, or names between commas. */
function property(name: string, { description, ...shape }: Shape): Schema {
  const strict = withLooseValues(shape);
  const isText = shape.type === 'string' && !shape.enum;
  const isNames = shape.items?.type === 'string';
  const others = isText || shape.type === 'object' ? [] : isNames ? [{ type: 'string' }] : [VARIABLE];
  const choices = [strict, ...others, ...(isDuration(name) ? [DURATION] : [])];
  return { ...(description !== undefined && { description }), ...(choices.length === 1 ? strict : { anyOf: choices }) };
}

function withLooseValues(shape: Shape): Schema {
  const { properties, oneOf, required: _required, ...rest } = shape;
  // A form may also be given by its type alone.
  if (oneOf)
    return { anyOf: [...oneOf.map(withLooseValues), { enum: oneOf.map((form) => form.properties?.type?.const) }] };
  if (!properties) return { ...shape };
  return {
    ...rest,
    properties: Object.fromEntries(Object.entries(properties).map(([name, inner]) => [name, property(name, inner)])),
  };
}

/** Ours are the names that an editor completes. Aliases are only let through. */
function withAliases(shape: Shape, groups: readonly OptionGroup[]): Schema {
  const aliases = aliasesIn(groups).map(({ name }) => name.replaceAll('.', '\\.'));
  const kebabCase = '^[a-z]+(-[a-z]+)+$';
  return {
    ...withLooseValues(shape),
    patternProperties: { [kebabCase]: {}, ...(aliases.length > 0 && { [`^(${aliases.join('|')})$`]: {} }) },
  };
}

/** @param shared - gathers the options, most of which several connectors have alike */
async function endsOf(connectors: readonly Connector[], shared: Schema): Promise<Schema> {
  const forms: Schema[] = [];
  for (const connector of connectors) {
    const { type, groups } = connector;
    const form = withAliases(endShape(await connector.load()), groups);
    const options = Object.entries(form.properties as Schema).map(([name, option]): [string, unknown] => {
      shared[name] ??= option;
      return [name, isDeepStrictEqual(shared[name], option) ? { $ref: `#/definitions/${name}` } : option];
    });
    forms.push({ title: type, ...form, properties: { type: { const: type }, ...Object.fromEntries(options) } });
  }
  return { anyOf: forms };
}

/** The content of job-file.schema.json. It guides an editor; `bqstream run --dry-run` has the last word. */
export async function jobFileJsonSchema(): Promise<Schema> {
  const job = withAliases(shapeOf(jobOptions), [JOB_SPELLINGS]);
  const shared: Schema = {};
  const sink = { $ref: '#/definitions/sink' };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A bqstream job file',
    ...job,
    properties: {
      $schema: { type: 'string' },
      variables: { description: 'Values for YAML aliases and HOCON substitutions to refer to.' },
      source: { description: 'Where the rows come from.', ...(await endsOf(SOURCES, shared)) },
      sink: { description: 'Where the rows go.', allOf: [sink] },
      persistence: {
        description: 'A BigQuery batch sink, with a writer-type.',
        type: 'object',
        required: ['type', 'table', 'writer-type'],
      },
      deadLetters: {
        description: 'A file, or any sink, for the rows that cannot be written.',
        anyOf: [{ type: 'string' }, sink],
      },
      ...(job.properties as Schema),
    },
    oneOf: [{ required: ['sink'] }, { required: ['persistence'] }],
    definitions: {
      sink: await endsOf(SINKS, shared),
      ...shared,
      variable: { type: 'string', pattern: '\\$\\{' },
      duration: { type: 'string', pattern: '^[0-9.]+ ?[a-z]+$' },
    },
  };
}
