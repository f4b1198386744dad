import { expect } from 'chai';
import { aliasesIn } from '../../src/job-file/aliases.js';
import { choicesOf, shapeOf } from '../../src/job-file/option-shape.js';
import { CONNECTORS } from '../../src/jobs/registry.js';
import { flagsFor, spellingsIn } from '../../src/jobs/spellings/spelling.js';
import { plainKeysOf } from '../../src/table/connectors/declared-keys.js';

/** The schema of a member of an object option. */
function memberOf(schema, name) {
  if (schema.shape) return schema.shape[name];
  const inner = schema.def.options ?? [schema.def.innerType ?? schema.def.in].filter(Boolean);
  return inner.map((each) => memberOf(each, name)).find(Boolean);
}

for (const connector of CONNECTORS) {
  describe(`the declaration of the ${connector.type} ${connector.role}`, () => {
    const spellings = spellingsIn(connector.groups);

    it('names only options that its schema has', async () => {
      const { schema } = await connector.load();
      for (const option of [...spellings.map(({ option }) => option), ...(connector.impliedBy ?? [])]) {
        const rule = option.split('.').reduce((outer, name) => outer && memberOf(outer, name), schema);
        expect(rule, option).to.be.an('object');
      }
    });

    it("offers each of an option's fixed values on its flag", async () => {
      const { properties } = shapeOf((await connector.load()).schema);
      for (const { option, choices } of spellings.flatMap(flagsFor)) {
        if (option === undefined || choices === undefined) continue;
        const values = choicesOf(properties[option]).flatMap((shape) => shape.enum);
        // `table` is a format of stdout, which shares the flags of a file.
        expect(
          choices.filter((choice) => choice !== 'table'),
          option,
        ).to.have.members(values);
      }
    });

    it('gives no name to two options', () => {
      const inJobFiles = aliasesIn(connector.groups).map(({ name }) => name);
      const inSql = [...plainKeysOf([connector]).map(({ key }) => key), ...Object.keys(connector.sql?.keys ?? {})];
      for (const names of [inJobFiles, inSql]) expect(names).to.deep.equal([...new Set(names)]);
    });
  });
}
