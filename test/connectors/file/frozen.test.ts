import { expect } from 'chai';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSink, fileSource } from '../../../src/connectors/file/index.js';
import { openTaskScope } from '../../../src/core/context.js';
import { expectFailure } from '../../support/failure.js';
import { scratchDir } from '../../support/scratch.js';
import { fieldsOf, load } from '../../support/files.js';

const FROZEN = join(import.meta.dirname, 'frozen/v1');
const { sources, sinks } = JSON.parse(readFileSync(join(FROZEN, 'positions.json'), 'utf8'));
const schema = fieldsOf('id:INT64');
const { context } = openTaskScope();

describe('what the first release stored for files', () => {
  for (const [name, position] of Object.entries(sources)) {
    it(`resumes reading ${name}, and refuses a newer position`, async () => {
      const path = join(FROZEN, name);
      await fileSource({ path }).verify(position, context);
      expect((await load(path, { table: schema, from: position.splits[0] })).rows).to.deep.equal([
        { id: 2n },
        { id: 3n },
      ]);
      const newer = { ...position, state: { ...position.state, version: 2 } };
      await expectFailure(fileSource({ path }).verify(newer, context), 'CHECKPOINT_TOO_NEW');
    });
  }

  for (const [name, { state, committables }] of Object.entries(sinks)) {
    it(`commits the staged parts of ${name}, and refuses a newer state`, async () => {
      const directory = scratchDir();
      cpSync(FROZEN, directory, { recursive: true });
      const sink = fileSink({ path: join(directory, name), schema });
      await sink.verify(state, context);
      await sink.commit(committables, { ...context, state, checkpointId: 1, offTheClock: (wait) => wait });
      expect((await load(join(directory, name))).rows).to.deep.equal([{ id: 1n }, { id: 2n }]);
      await expectFailure(sink.verify({ ...state, version: 2 }, context), 'CHECKPOINT_TOO_NEW');
    });
  }
});
