import { expect } from 'chai';
import { googleCall } from '../../src/sql/functions/google-functions.js';

describe('a GoogleSQL function that we lack', () => {
  it('is refused without a suggestion, if it is a real one', () => {
    for (const name of 'COS SIN TAN LOG CORR SHA512 ASCII INSTR FORMAT LAST_DAY MAX_BY TO_JSON JSON_QUERY'.split(' '))
      expect(() => googleCall(name, [])).to.throw(new RegExp(`does not support the function ${name}\\.$`));
  });

  it('gets a suggestion for a slip of one letter', () => {
    for (const [slip, meant] of Object.entries({ UPER: 'UPPER', LENGHT: 'LENGTH', COALESE: 'COALESCE' }))
      expect(() => googleCall(slip, [])).to.throw(`Did you mean ${meant}?`);
  });
});
