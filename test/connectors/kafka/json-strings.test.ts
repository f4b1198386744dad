import { expect } from 'chai';
import { MessageDecoder } from '../../../src/connectors/kafka/decoding/message-decoder.js';
import { kafkaSourceOptions } from '../../../src/connectors/kafka/options.js';
import { openTaskScope } from '../../../src/core/context.js';
import { silentLogger } from '../../../src/core/logger.js';
import { kafkaSource } from '../../../src/connectors/kafka/index.js';

const source = { client: { consumer() {}, admin() {} }, topics: ['t'] };

async function decode(options) {
  const warnings = [];
  const { context } = openTaskScope({ logger: { ...silentLogger, warn: (message) => warnings.push(message) } });
  const decoder = new MessageDecoder(kafkaSourceOptions.parse({ ...source, ...options }), context, [
    { name: 'j', type: 'JSON' },
  ]);
  const message = { offset: '0', timestamp: '-1', key: null, value: Buffer.from('{"j":"[1]"}') };
  const { rows } = await decoder.decode({ topic: 't', partition: 0 }, [message, message]);
  return { texts: rows.map(({ j }) => j), warnings };
}

describe('JSON text in a string of a Kafka message, for a JSON column', () => {
  it('gets one warning, which names the option', async () => {
    const { texts, warnings } = await decode({});
    expect(texts).to.deep.equal(['"[1]"', '"[1]"']);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("jsonStrings: 'text'").and.not.include('--');
  });

  it('is read as the option says', async () => {
    expect(await decode({ jsonStrings: 'text' })).to.deep.equal({ texts: ['[1]', '[1]'], warnings: [] });
    expect(await decode({ jsonStrings: 'value' })).to.deep.equal({ texts: ['"[1]"', '"[1]"'], warnings: [] });
  });

  it('has no option in another format', () => {
    expect(() => kafkaSource({ ...source, format: 'text', jsonStrings: 'text' })).to.throw(/jsonStrings.*only with/);
  });
});
