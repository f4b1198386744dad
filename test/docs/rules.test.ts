import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';

const root = join(import.meta.dirname, '../..');
const page = readFileSync(join(root, 'docs/bigquery-rules.md'), 'utf8');
const stated = new Set([...page.matchAll(/^\| ([A-Z]\d+) \|/gm)].map((row) => row[1]));

/** A capital and a number, in a comment. V8 is the engine. */
function codesIn(text) {
  const comments = text.match(/\/\*[^]*?\*\/|\/\/ .*/g) ?? [];
  return comments.flatMap((comment) => comment.match(/\b(?!V8)[A-Z][1-9]\d?\b/g) ?? []);
}

describe('the page of BigQuery rules', () => {
  it('states every rule that a comment in src/ cites', () => {
    const cited = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts'))
      .flatMap((file) => codesIn(readFileSync(join(root, 'src', file), 'utf8')).map((code) => ({ file, code })));
    expect(cited).to.not.be.empty;
    expect(cited.filter(({ code }) => !stated.has(code))).to.eql([]);
  });
});
