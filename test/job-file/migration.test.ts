import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { aliasesIn, whyWithoutMeaning } from '../../src/job-file/aliases.js';
import { CONNECTORS, sinkConnector, sourceConnector } from '../../src/jobs/registry.js';
import { endShape } from '../../src/job-file/end-block.js';
import { JOB_SPELLINGS, jobOptions } from '../../src/job-file/job-options.js';
import { resolveKeys } from '../../src/job-file/key-resolution.js';
import { shapeOf } from '../../src/job-file/option-shape.js';
import { textNode } from '../../src/job-file/syntax/node.js';

const page = readFileSync(new URL('../../docs/migration.md', import.meta.url), 'utf8');
const namesIn = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map(([, name]) => name);
const dashed = (name) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

function rowsUnder(heading) {
  const section = page.split(`\n## ${heading}\n`)[1].split('\n## ')[0];
  const cells = section.split('\n').flatMap((line) => (line.startsWith('| `') ? [line.split('|').slice(1, -1)] : []));
  // A table of two columns is of options that have one name on both sides.
  const rows = cells.map((row) => (row.length === 2 ? ['', ...row] : row));
  const same = namesIn(/^Under the same name:[^.]*/m.exec(section)?.[0] ?? '');
  return [
    ...rows.map(([theirs, ours, notes]) => ({ theirs: namesIn(theirs), ours: namesIn(ours)[0], notes: notes.trim() })),
    ...same.map((ours) => ({ theirs: [], ours, notes: '' })),
  ];
}

/** The option that a job file's key sets in a block of this shape. */
function optionFor(key, shape, groups) {
  const place = { file: 'job', line: 1 };
  const block = { kind: 'object', entries: new Map([[key, textNode('x', place)]]), place };
  try {
    return resolveKeys(block, shape, aliasesIn(groups), 'the block')[0].path.join('.');
  } catch {
    return undefined;
  }
}

describe('the migration page', () => {
  const source = sourceConnector({ type: 'bigquery' });
  const sink = sinkConnector({ type: 'bigquery' });
  const batch = sinkConnector({ type: 'bigquery-batch' });
  const sections = {
    Connection: [source, batch],
    Reading: [source],
    Writing: [sink, batch],
    Running: [{ groups: [JOB_SPELLINGS], load: async () => ({ schema: jobOptions }) }],
  };

  for (const [heading, declared] of Object.entries(sections)) {
    it(`${heading}: each name of ours exists, and each of theirs leads to it in a job file or is refused with a reason`, async () => {
      const connectors = await Promise.all(declared.map(({ load }) => load()));
      const shapes = connectors.map((connector) =>
        heading === 'Running' ? shapeOf(connector.schema) : endShape(connector),
      );
      expect(rowsUnder(heading)).not.to.be.empty;
      for (const { theirs, ours, notes } of rowsUnder(heading)) {
        if (ours === undefined) {
          for (const name of theirs) expect(whyWithoutMeaning(name), name).to.be.a('string');
        } else if (notes.startsWith('Only in a program')) {
          expect(connectors[0].schema.shape).to.have.property(ours);
        } else {
          for (const name of [ours, ...theirs].flatMap((name) => [name, dashed(name)]))
            expect(
              shapes.map((shape, index) => optionFor(name, shape, declared[index].groups)),
              name,
            ).to.include(ours);
        }
      }
    });
  }

  it('lists every alias, but for the keys that only our SQL has', () => {
    const listed = Object.keys(sections)
      .flatMap(rowsUnder)
      .flatMap(({ theirs }) => theirs);
    const sqlManual = readFileSync(new URL('../../docs/sql.md', import.meta.url), 'utf8');
    const aliases = aliasesIn([JOB_SPELLINGS, ...CONNECTORS.flatMap(({ groups }) => groups)]).map(({ name }) => name);
    expect(aliases.filter((name) => !listed.includes(name) && !sqlManual.includes(name))).to.deep.equal([]);
  });
});
