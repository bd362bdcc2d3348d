import { describe, test } from 'vitest';
import { VERSIONS } from './release.mjs';
import { blocksOf, messySite, swapCase } from './runbook.js';

describe.for(VERSIONS)('Gerrit %s', (version) => {
  test('the offline route, and the way back', async () => {
    const { runBlock, arrive, expectAllWell } = await messySite(version);
    const [plan, apply] = blocksOf('The offline route');
    await runBlock(plan);
    arrive('AfterPlan');
    await runBlock(apply);
    expectAllWell(swapCase);

    arrive('NewGuy');
    await runBlock(blocksOf('Rolling back')[0]);
    expectAllWell(String);
  });
});
