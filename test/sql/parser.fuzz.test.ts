import { expect } from 'chai';
import fc from 'fast-check';
import { runLocally } from '../../src/sql/engine/local-query.js';
import { writeDuckDb } from '../../src/sql/render/duckdb.js';
import { openDuckDb } from '../support/duckdb.js';
import { damaged, damages, fuzz, orRefusal } from '../support/fuzzing.js';
import { resolve, ROWS, SAMPLES } from '../support/sql-samples.js';

const dialects = fc.constantFrom('google', 'flink');
const gap = fc.constantFrom(' ', ' ', '\n', " /* ' -- */ ", ' -- ) /*\n');
const spaced = (...parts) =>
  fc
    .tuple(gap, ...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map(([space, ...words]) => words.join(space));

/** Text with few brackets, in the part of SQL on which all three grammars agree. */
const { number, condition } = fc.letrec((tie) => {
  const some = (...choices) => fc.oneof({ maxDepth: 3, depthIdentifier: 'sql', depthSize: 'large' }, ...choices);
  const [number, condition] = [tie('number'), tie('condition')];
  return {
    number: some(
      fc.constantFrom('0', '1', '2', '3', 'n'),
      spaced(number, fc.constantFrom('+', '-', '*'), number),
      spaced('-', number),
      spaced('(', number, ')'),
      spaced('CASE WHEN', condition, 'THEN', number, 'ELSE', number, 'END'),
    ),
    condition: some(
      fc.constantFrom('TRUE', 'FALSE', 'b', "s = 'a,b'"),
      spaced(number, fc.constantFrom('=', '<>', '<', '<=', '>', '>='), number),
      spaced(condition, fc.constantFrom('AND', 'OR'), condition),
      spaced('NOT', condition),
      spaced(number, fc.constantFrom('BETWEEN', 'NOT BETWEEN'), number, 'AND', number),
      spaced(number, fc.constantFrom('IN (', 'NOT IN ('), number, ',', number, ')'),
      spaced(number, fc.constantFrom('IS NULL', 'IS NOT NULL')),
      spaced('(', condition, ')'),
    ),
  };
});

describe('the SQL parsers under generated input', () => {
  let connection, close;
  before(async () => {
    ({ connection, close } = await openDuckDb());
    await connection.run("CREATE TABLE t AS FROM (VALUES (3::BIGINT, TRUE, 'a,b'), (NULL, NULL, NULL)) v (n, b, s)");
  });
  after(() => close());

  fuzz(
    "bind operators and skip comments as DuckDB's own parser does",
    { runs: 80 },
    fc.asyncProperty(dialects, number, condition, async (dialect, ...expressions) => {
      const text = `SELECT ${expressions.join(', ')} FROM t`;
      const ours = [...(await runLocally(resolve(text, dialect)[0], () => [ROWS], 0))].flat();
      const theirs = (await connection.runAndReadAll(text)).getRows();
      expect(ours.map((row) => row.map(String))).to.deep.equal(theirs.map((row) => row.map(String)));
    }),
  );

  const words = Object.values(SAMPLES).flatMap((samples) => samples.flatMap((sample) => sample.split(/(?= )/)));
  fuzz(
    'end in a plan or an error of ours when the bytes of a statement are damaged',
    { runs: 1500 },
    fc.asyncProperty(
      dialects,
      fc.nat(),
      damages([...words, ...'\'"`\\#()[],.;', '/*', '--']),
      async (dialect, index, edits) => {
        const samples = SAMPLES[dialect];
        const text = damaged(Buffer.from(samples[index % samples.length]), edits).toString();
        const { refused = 'none' } = await orRefusal(() => resolve(text, dialect).map(writeDuckDb));
        expect(refused, text).to.be.oneOf(['none', 'BAD_SQL', 'UNSUPPORTED', 'LIMIT_EXCEEDED', 'BAD_OPTIONS']);
      },
    ),
  );
});
