// A source and a sink that the product lacks. The test copies this file into `jobs/connectors/` of a built package.
import { wholeNumber } from '../spellings/flag-values.js';
import { flinkSql, spark, sqlKey } from '../spellings/spelling.js';
import { anyText, number } from '../spellings/sql-values.js';

export const counterSource = {
  role: 'source',
  type: 'counter',
  impliedBy: ['series'],
  command: { name: 'count', operand: 'series', summary: 'write a series of numbers', examples: ['count odd shop.t'] },
  groups: [
    {
      heading: 'Counting',
      options: {
        series: { names: [sqlKey('series', anyText)] },
        rowCount: {
          selects: true,
          flag: { syntax: '--rows <n>', parse: wholeNumber, help: 'how many numbers' },
          names: [flinkSql('number-of-rows', number), spark('numRows')],
        },
        batchSize: {
          flag: { syntax: '--batch-size <n>', parse: wholeNumber, help: 'numbers in a batch' },
          names: [sqlKey('batch-size', number)],
        },
        licence: { secret: 'value' },
      },
    },
  ],
  sql: { name: 'counter' },
  shown: ({ series }) => `the ${series} numbers`,
  address: ({ series }) => ({ label: series, key: ['counter', series] }),
  async load() {
    const { z } = await import('zod');
    const { parseOptions } = await import('../../core/options.js');
    const { fromIterable } = await import('../../connectors/iterable/index.js');
    const schema = z.strictObject({
      series: z.enum(['odd', 'even']).describe('Which numbers.'),
      rowCount: z.int().min(1).max(100).default(1).describe('How many numbers.'),
      batchSize: z.int().positive().default(10).describe('Numbers in a batch.'),
      licence: z.string().optional().describe('A secret.'),
    });
    function create(options) {
      const { series, rowCount, batchSize } = parseOptions(schema, options, 'counter');
      const rows = Array.from({ length: rowCount }, (_, index) => ({ id: 2 * index + (series === 'odd' ? 1 : 2) }));
      return fromIterable(rows, { id: `${series} ${rowCount}`, batchSize });
    }
    return { schema, create };
  },
};

export const ledgerSink = {
  role: 'sink',
  type: 'ledger',
  groups: [{ options: { book: { names: [sqlKey('book', anyText)] } } }],
  sql: { name: 'ledger' },
  shown: ({ book }) => `the book ${book}`,
  address: ({ book }) => ({ label: book, key: ['ledger', book] }),
  async load() {
    const { z } = await import('zod');
    const { parseOptions } = await import('../../core/options.js');
    const { fileSink } = await import('../../connectors/file/index.js');
    const schema = z.strictObject({ book: z.string().describe('The name of the book.') });
    const create = (options) => fileSink({ path: `${parseOptions(schema, options, 'ledger').book}.csv` });
    return { schema, create };
  },
};
