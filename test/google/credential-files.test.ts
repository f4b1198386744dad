import { expect } from 'chai';
import { checkUniverse } from '../../src/google/auth/key-file.js';
import { resolveEndpoints } from '../../src/google/endpoints.js';
import { expectFailure } from '../support/failure.js';

describe('the universe_domain of credentials', () => {
  // Only addresses are compared here. No client exists, and nothing is called.
  const [google, own] = [resolveEndpoints(undefined, {}), resolveEndpoints({ rest: 'https://127.0.0.1:1' }, {})];

  it("is refused with Google's public addresses if it is another, with the way out", async () => {
    const { message } = await expectFailure(() => checkUniverse('sovereign.example', google), 'UNAUTHENTICATED');
    expect(message).to.include('sovereign.example').and.include('endpoints');
  });

  it('passes if it is the public one, or if the endpoints are set', () => {
    for (const [domain, endpoints] of [
      [undefined, google],
      ['googleapis.com', google],
      ['sovereign.example', own],
    ])
      expect(() => checkUniverse(domain, endpoints)).not.to.throw();
  });
});
