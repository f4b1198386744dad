import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect } from 'chai';
import { expectFailure } from '../../support/failure.js';

// The first release recorded these, with two writers and dead letters that are staged until the end.
// Only the workers' identities and stack traces are taken out.
const HISTORIES = {
  stopped: 'checkpoints, a restart and a stop',
  resumed: 'a run that goes on from that stop to the end',
};

const frozen = (name) => JSON.parse(readFileSync(new URL(`frozen/history-v1-${name}.json`, import.meta.url), 'utf8'));

describe("a released workflow's history", () => {
  let workflowBundle;
  before(async () => {
    const logger = new DefaultLogger('ERROR');
    Runtime.install({ logger, shutdownSignals: [], telemetryOptions: { logging: { filter: 'ERROR', forward: {} } } });
    const workflowsPath = fileURLToPath(new URL('../../../src/temporal/workflow/job-workflow.ts', import.meta.url));
    workflowBundle = await bundleWorkflowCode({ workflowsPath, logger });
  });
  const replay = (history) => Worker.runReplayHistory({ workflowBundle }, history, 'numbers');

  for (const [name, content] of Object.entries(HISTORIES)) {
    it(`replays: ${content}`, async () => {
      const history = frozen(name);
      expect(history.events.at(-1).eventType).to.equal('EVENT_TYPE_WORKFLOW_EXECUTION_CONTINUED_AS_NEW');
      await replay(history);
    });
  }

  it('does not replay if its last activity differs', async () => {
    const history = frozen('stopped');
    const scheduled = history.events.flatMap((event) => event.activityTaskScheduledEventAttributes ?? []);
    scheduled.at(-1).activityType.name = 'commit';
    expect((await expectFailure(replay(history))).name).to.equal('DeterminismViolationError');
  });
});
