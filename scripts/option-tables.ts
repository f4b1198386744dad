// Fills each `<!-- options: FILE#EXPORT -->` … `<!-- /options -->` block of the docs from that zod object or shape.
// A `spellings` block lists the Flink and Spark names of the connectors or option groups that it names, joined by `and`.
// `except FILE#EXPORT` (any number) leaves out keys that another table covers. With --check it only reports stale blocks.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { aliasesIn } from '../src/job-file/aliases.js';

const ROOT = join(import.meta.dirname, '..');
const BLOCK = /(?<start><!-- (?<kind>options|spellings): (?<references>.+?) -->\n)[^]*?(?<end><!-- \/\k<kind> -->)/g;

async function exported(reference) {
  const [file, name] = reference.split('#');
  const value = (await import(pathToFileURL(join(ROOT, file)).href))[name];
  if (value === undefined) throw new Error(`${file} does not export ${name}.`);
  return value;
}

async function shapeOf(reference) {
  let schema = await exported(reference);
  while (schema.def?.type === 'pipe') schema = schema.def.in;
  return schema.shape ?? schema;
}

function defaultOf(option) {
  const { success, data } = option.safeParse(undefined);
  if (!success) return 'required';
  if (data === undefined) return '';
  return `\`${typeof data === 'string' ? `'${data}'` : JSON.stringify(data)}\``;
}

function descriptionOf(name, option) {
  for (let inner = option; inner; inner = inner.def.innerType) if (inner.description) return inner.description;
  throw new Error(`The option ${name} has no description.`);
}

function table(headings, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('');
}

async function optionTable(references) {
  const [shape, ...others] = await Promise.all(references.split(/\s+except\s+/).map(shapeOf));
  const rows = Object.entries(shape)
    .filter(([name]) => !others.some((other) => name in other))
    .map(([name, option]) => [`\`${name}\``, defaultOf(option), descriptionOf(name, option)]);
  return table(['Option', 'Default', 'Meaning'], rows);
}

async function groupsOf(references) {
  const named = await Promise.all(references.split(/\s+and\s+/).map(exported));
  return named.flatMap((value) => value.groups ?? value);
}

const quoted = (names) => [...new Set(names)].map((name) => `\`${name}\``).join(', ');

function notesOn({ name, unset, values = {} }) {
  const meanings = Object.entries(values).map(([theirs, ours]) => `\`${theirs}\` is \`'${ours}'\``);
  return unset ? [...meanings, `\`${name}\` of ${unset} means not set`] : meanings;
}

async function spellingTable(references) {
  const [all, ...others] = await Promise.all(references.split(/\s+except\s+/).map(groupsOf));
  const groups = all.filter((group) => !others.flat().includes(group));
  const aliases = aliasesIn(groups);
  const renamed = [...new Set(aliases.map(({ option }) => option))].map((option) => {
    const own = aliases.filter((alias) => alias.option === option);
    return [quoted(own.map(({ name }) => name)), quoted([option]), [...new Set(own.flatMap(notesOn))].join(', ')];
  });
  const refusals = groups.flatMap(({ refused = {} }) => Object.entries(refused));
  const refused = [...new Set(refusals.map(([, reason]) => reason))].map((reason) => [
    quoted(refusals.flatMap(([name, own]) => (own === reason ? name : []))),
    '–',
    `Refused: ${reason}`,
  ]);
  return table(['Theirs', 'Ours', 'Notes'], [...renamed, ...refused]);
}

const TABLES = { options: optionTable, spellings: spellingTable };

const check = process.argv.includes('--check');
const named = process.argv.slice(2).filter((argument) => argument !== '--check');
const pages = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
for (const file of named.length > 0 ? named : pages.map((name) => join(ROOT, 'docs', name))) {
  const text = readFileSync(file, 'utf8');
  const tables = await Promise.all(
    [...text.matchAll(BLOCK)].map((match) => TABLES[match.groups.kind](match.groups.references)),
  );
  const filled = text.replace(BLOCK, (_block, start, _kind, _references, end) => start + tables.shift() + end);
  if (filled === text) continue;
  if (!check) writeFileSync(file, filled);
  else {
    console.error(`${file} has a stale option table. Run: npm run docs`);
    process.exitCode = 1;
  }
}
