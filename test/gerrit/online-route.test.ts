import { describe, expect, test } from 'vitest';
import { followUpOf } from '../support/advice.js';
import { mustPaste, paste } from '../support/run.js';
import { VERSIONS } from './release.mjs';
import { blocksOf, messySite, swapCase } from './runbook.js';

describe.for(VERSIONS)('Gerrit %s', (version) => {
  // The older release takes one route, which keeps the whole suite within its time.
  test.skipIf(version !== VERSIONS[0])(
    'the online route with first logins between its steps, and the way back',
    async () => {
      const { env, work, runBlock, arrive, expectAllWell } = await messySite(version);
      const [plan, enter, apply, leave] = blocksOf('The online route');
      await runBlock(plan);
      arrive('AfterPlan');
      await runBlock(enter);
      arrive('AfterRestart');
      const outrun = followUpOf(await runBlock(apply));
      arrive('BeforePush');
      expect(paste(outrun, work, env)).toMatchObject({ status: 1, stderr: expect.stringContaining('rejected') });

      const [firstPush, ...rest] = followUpOf(await runBlock(apply));
      mustPaste(firstPush, work, env);
      arrive('BetweenPushes');
      mustPaste(rest, work, env);
      await runBlock(leave);
      expectAllWell(swapCase);

      await runBlock(blocksOf('Rolling back')[0]);
      expectAllWell(String);
    },
  );
});
