import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { followUpOf } from '../support/advice.js';
import { person } from '../support/notes.js';
import { idguard, temporaryDir, writeScript } from '../support/run.js';
import { BY_HEADER, gerritSite, WITH_URL } from '../support/site.js';

/** A curl that records its last argument, and fails for the addresses that match. */
async function renameWithCurl(failing, ...flags) {
  const site = await gerritSite({ notes: person('ann', 1), config: BY_HEADER + WITH_URL });
  site.pretendRunning();
  const bin = temporaryDir();
  writeScript(
    join(bin, 'curl'),
    `for url; do :; done\necho "$url" >>"$0.log"\ncase $url in ${failing}) exit 22;; esac`,
  );
  const before = site.users.tip();
  const env = { PATH: `${bin}:${process.env.PATH}` };
  const result = idguard(['rename', 'ann', 'anne', '--run-next-steps', '--gerrit-site', site.dir, ...flags], { env });
  const requests = readFileSync(join(bin, 'curl.log'), 'utf8').match(/\w+$/gm);
  return {
    status: result.status,
    requests,
    isChanged: site.users.tip() !== before,
    left: followUpOf(result.stdout).length,
    done: /^Done:\n((?: .*\n)*)/m.exec(result.stdout)?.[1].replace(/\s+/g, ' ').trim(),
  };
}

test.for([
  ['none', [], { status: 0, requests: ['administrateServer', 'flush', 'index'], isChanged: true, left: 0 }],
  ['none', ['--dry-run'], { status: 0, requests: ['administrateServer'], isChanged: false }],
  ['*capabilities*', [], { status: 2, requests: ['administrateServer'], isChanged: false }],
  ['*index', [], { status: 2, requests: ['administrateServer', 'flush', 'index'], isChanged: true, left: 1 }],
])('with %s failing, and %j', async ([failing, flags, expected]) => {
  expect(await renameWithCurl(failing, ...flags)).toMatchObject(expected);
});

test('only the steps that succeeded are listed as done', async () => {
  const { done } = await renameWithCurl('*index');
  expect(done).toBe("- Flush Gerrit's sshkeys cache, so that SSH logins see the change.");
});
