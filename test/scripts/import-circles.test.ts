import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Linter } from 'eslint';
import { noImportCircle } from '../../scripts/import-circles.js';
import { scratchDir } from '../support/scratch.js';

/** What the rule says of a.ts, which imports b.ts, which imports c.ts. */
function messagesWhenLastIs(last) {
  const cwd = scratchDir();
  writeFileSync(join(cwd, 'b.ts'), "export * from './c.js';");
  writeFileSync(join(cwd, 'c.ts'), last);
  const settings = {
    files: ['*.ts'],
    plugins: { own: { rules: { noImportCircle } } },
    rules: { 'own/noImportCircle': 2 },
  };
  return new Linter({ cwd }).verify("import './b.js';", settings, join(cwd, 'a.ts')).map(({ message }) => message);
}

describe('the rule against import circles', () => {
  for (const last of [
    "import { a } from './a.js';",
    "import type { A } from './a.js';",
    "export type { A } from './a.js';",
    "export const load = () => import('./a.js');",
    "export type A = typeof import('./a.js');",
  ]) {
    it(`finds one that ends in ${last}`, () => {
      expect(messagesWhenLastIs(last)).to.eql(['This import closes a circle: b.ts -> c.ts -> a.ts.']);
    });
  }

  it('passes over comments, and over a circle that the file is not part of', () => {
    expect(messagesWhenLastIs("// import './a.js';\nimport './b.js';")).to.eql([]);
  });
});
