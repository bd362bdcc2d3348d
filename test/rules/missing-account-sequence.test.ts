import { expect, test } from 'vitest';
import { person } from '../support/notes.js';
import { mustPaste } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const SEQUENCE = 'refs/sequences/accounts';

async function siteWithoutSequence(config = '') {
  const site = await gerritSite({ notes: person('bo', 1000002), config });
  await site.users.addAccounts(1000002);
  site.users.git('update-ref', '-d', SEQUENCE);
  return site;
}

const check = (site) => site.users.json('check');

test('the printed command creates a missing account sequence, above every account', async () => {
  const site = await siteWithoutSequence();
  const { status, findings } = check(site);
  expect({ status, findings }).toMatchObject({ status: 0, findings: [{ rule: 'missing-account-sequence' }] });

  mustPaste(findings[0].commands[0], '/');
  expect(site.users.git('cat-file', 'blob', SEQUENCE)).toBe('1001002');
  expect(check(site).findings).toEqual([]);

  site.users.setRef(SEQUENCE, await site.users.object('blob', '1001007'));
  expect(() => mustPaste(findings[0].commands[0], '/')).toThrow();
  expect(site.users.git('cat-file', 'blob', SEQUENCE)).toBe('1001007');
});

test('neither a replica nor a clone needs the sequence', async () => {
  const site = await siteWithoutSequence('[container]\n\treplica = true\n');
  expect(check(site).findings).toEqual([]);
  expect(site.users.checkOut().json('check', '--rule', 'missing-account-sequence')).toMatchObject({
    findings: [],
    skipped: [{ rule: 'missing-account-sequence' }],
  });
});
