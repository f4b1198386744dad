import { expectSame } from './replay.js';

/** Prose for people, which the emulator words in its own way. */
const WORDING = ['message', 'debugInfo'];

/** Each recorded member must be there. `<*>` stands for any value. */
function differences(actual, expected, path) {
  if (expected === '<*>' ? actual !== undefined : actual === expected) return [];
  if (
    typeof expected !== 'object' ||
    typeof actual !== 'object' ||
    actual === null ||
    actual.length !== expected.length
  )
    return [`${path} is ${JSON.stringify(actual)} for ${JSON.stringify(expected)}`];
  return Object.keys(expected)
    .filter((key) => !WORDING.includes(key))
    .flatMap((key) => differences(actual[key], expected[key], `${path}.${key}`));
}

/** Compares the status and the body of one REST call. */
export async function replayCall(replay) {
  const expected = replay.json('expected_response.json');
  await replay.setUp();
  const { status, body } = await replay.settle(replay.json('request.json'));
  expectSame(`status (${body?.error?.message})`, status, expected.http_status);
  expectSame('body', expected.body ? differences(body, expected.body, '') : [], []);
}
