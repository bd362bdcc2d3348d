// Checks what a site as a whole needs: an administrator who can log in, and a number for the next account.

import { sortedUnique } from '../base/collections.js';
import { listSome, quote } from '../base/messages.js';
import { canLogIn } from '../gerrit/login/attempts.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { ACCOUNT_SEQUENCE_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { SiteState } from '../gerrit/site-state.js';
import { type Fault, faultsOf, rulesOfKind } from '../rules/table.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site, Unavailable } from '../site/site.js';
import { mapLoaded } from '../site/stored-state.js';
import type { Findings } from './findings.js';

/** A replica creates no accounts, and replication does not have to copy the sequence. */
export function sequenceFaults(site: Site): Fault[] {
  if (!site.isServed || site.gerrit?.isReplica || !site.isOn('missing-account-sequence')) return [];
  return faultsOf('sequence', {
    exists: site.repository.refs.get(ACCOUNT_SEQUENCE_REF) !== undefined,
    highestAccount: () => sortedUnique(accountsIn(site).refs.all).at(-1) ?? 0,
  });
}

async function administratorFaults(site: Site, state: SiteState): Promise<Fault[] | Unavailable> {
  const administrators = await groupsIn(site).administrators(site.config);
  if ('unavailable' in administrators) return administrators;
  if (!administrators.hasAccessRules) return [];
  const accounts = sortedUnique(administrators.accounts);
  const loginSite = new LoginSite(state, site);
  const working = await mapLoaded(accounts, (account) => canLogIn(loginSite, account) && account);
  const faults = faultsOf('administrators', { accounts, canLogIn: (account) => working.includes(account) });
  if (faults.length === 0 || administrators.external.length === 0) return faults;
  const groups = listSome(administrators.external, ({ name }) => quote(name));
  return {
    unavailable: `no member of Gerrit's own groups can log in as an administrator, and the members of ${groups} are not stored in All-Users`,
  };
}

export async function auditWholeSite(findings: Findings, state: SiteState | undefined): Promise<void> {
  const { site } = findings;
  if (!site.isServed || !state) {
    for (const { rule } of [...rulesOfKind('administrators'), ...rulesOfKind('sequence')])
      findings.skipIfExpected(
        rule,
        "it needs the current state of a site's own All-Users. Run it there with --gerrit-site",
      );
    return;
  }
  const origin = { site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false } as const;
  const ofAdministrators = site.isOn('no-administrator') ? await administratorFaults(site, state) : [];
  if ('unavailable' in ofAdministrators) findings.skip(site, 'no-administrator', ofAdministrators.unavailable);
  else findings.addAll(origin, ofAdministrators);
  findings.addAll(origin, sequenceFaults(site));
}
