// Checks what a site as a whole needs: an administrator who can log in, and a number for the next account.

import { sortedUnique } from '../base/collections.js';
import { listSome, quote } from '../base/text.js';
import { canLogIn } from '../gerrit/login/attempts.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { accountsOf } from '../gerrit/note.js';
import { ACCOUNT_SEQUENCE_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Fault, faultsOf } from '../rules/faults.js';
import { rulesOfKind } from '../rules/table.js';
import { accountSource, accountsIn } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { notesNearAccounts } from '../site/index/near-accounts.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site, Unavailable } from '../site/site.js';
import type { Findings } from './findings.js';

/** A replica creates no accounts, and replication does not have to copy the sequence. */
export function sequenceFaults(site: Site): Fault[] {
  if (!site.isServed || site.gerrit?.isReplica || !site.isOn('missing-account-sequence')) return [];
  return faultsOf('sequence', {
    exists: site.repository.refs.get(ACCOUNT_SEQUENCE_REF) !== undefined,
    highestAccount: () => sortedUnique(accountsIn(site).refs.all).at(-1) ?? 0,
  });
}

/** Loads the part of the site that is needed to simulate the logins of these accounts. */
async function loginSiteOf(site: Site, index: NoteIndex, ids: number[]): Promise<LoginSite> {
  const accounts = accountsIn(site);
  const notes = await notesNearAccounts(index, index.tree, ids);
  const [stored] = await Promise.all([accounts.read([...ids, ...accountsOf(notes)]), accounts.readSecrets(ids)]);
  return new LoginSite(notes, accounts.loginContext(site, accountSource(stored)));
}

async function administratorFaults(site: Site, index: NoteIndex): Promise<Fault[] | Unavailable> {
  const administrators = await groupsIn(site).administrators(site.config);
  if ('unavailable' in administrators) return administrators;
  if (!administrators.hasAccessRules) return [];
  const accounts = sortedUnique(administrators.accounts);
  const loginSite = await loginSiteOf(site, index, accounts);
  const faults = faultsOf('administrators', { accounts, canLogIn: (account) => canLogIn(loginSite, account) });
  if (faults.length === 0 || administrators.external.length === 0) return faults;
  const groups = listSome(administrators.external, ({ name }) => quote(name));
  return {
    unavailable: `no member of Gerrit's own groups can log in as an administrator, and the members of ${groups} are not stored in All-Users`,
  };
}

export async function auditWholeSite(findings: Findings, index: NoteIndex | undefined): Promise<void> {
  const { site } = findings;
  if (!site.isServed || !index) {
    for (const { rule } of [...rulesOfKind('administrators'), ...rulesOfKind('sequence')])
      findings.skipIfExpected(
        rule,
        "it needs the current state of a site's own All-Users. Run it there with --gerrit-site",
      );
    return;
  }
  const origin = { site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false } as const;
  const ofAdministrators = site.isOn('no-administrator') ? await administratorFaults(site, index) : [];
  if ('unavailable' in ofAdministrators) findings.skip(site, 'no-administrator', ofAdministrators.unavailable);
  else findings.addAll(origin, ofAdministrators);
  findings.addAll(origin, sequenceFaults(site));
}
