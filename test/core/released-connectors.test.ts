import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import ts from 'typescript';

describe('connectors that were written for release 0.1.0', () => {
  const url = new URL('frozen/connectors-0.1.0.ts', import.meta.url);

  it('compile', () => {
    const options = {
      strict: true,
      skipLibCheck: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2023,
      types: ['node'],
    };
    const program = ts.createProgram([fileURLToPath(url)], options);
    const faults = program.getSemanticDiagnostics(program.getSourceFile(fileURLToPath(url)));
    expect(faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).to.eql([]);
  });

  it('run', async () => {
    expect((await import(url.href)).outcome).to.eql({
      statuses: ['finished', 'already-finished', 'finished'],
      written: [0, 0, 1, 1, 2, 2],
      calls: [
        'sink.cleanUp number',
        'sink.open',
        'sink.verify true',
        'source.restore',
        'source.schema',
        'source.verify LISTED',
      ],
      picked: { limit: 3, replayable: true, guarantee: 'exactly-once' },
      key: '7',
    });
  });
});
