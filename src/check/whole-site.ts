// The checks of a site as a whole: an administrator who can log in, a number for the next account, and full names.

import { maxBy, sortBy } from 'es-toolkit';
import { append, sortedUnique } from '../base/collections.js';
import { listSome, quote } from '../base/messages.js';
import type { Account } from '../gerrit/account.js';
import { fullNameKey } from '../gerrit/full-names.js';
import { canLogIn } from '../gerrit/login/attempts.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { isWebLogin } from '../gerrit/note.js';
import { ACCOUNT_SEQUENCE_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { linkOfAccount, type SiteState } from '../gerrit/site-state.js';
import { NOTE_BLOBS, readObject } from '../git/objects.js';
import type { AccountSequence } from '../rules/rule.js';
import { type Fault, faultsOf, rulesOfKind } from '../rules/table.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { serviceUsersOf } from '../site/other-project.js';
import type { Site, Unavailable } from '../site/site.js';
import { mapLoaded, type StoredState } from '../site/stored-state.js';
import type { Findings } from './findings.js';

/** A replica creates no accounts, and replication does not have to copy the sequence. */
export async function readSequence(site: Site): Promise<AccountSequence | undefined> {
  if (!site.isServed || site.gerrit?.isReplica) return undefined;
  const oid = site.repository.refs.get(ACCOUNT_SEQUENCE_REF);
  const text = oid && String((await readObject(site.repository.objects, oid, NOTE_BLOBS)).content).trim();
  const stored = oid ? { oid, next: /^\d+$/.test(text ?? '') ? Number(text) : Number.NaN } : undefined;
  return { stored, highestAccount: maxBy([...accountsIn(site).refs.all], Number) ?? 0 };
}

/** Finds the active accounts of people that have the same full name. A person's account has a web login. */
export async function auditFullNames(findings: Findings, state: StoredState | undefined): Promise<void> {
  const { site } = findings;
  if (!site.isOn('same-full-name')) return;
  const whyNot = state ? state.reader.refs.whyIncomplete : 'it needs the current state of All-Users';
  if (!state || whyNot) return findings.skip(['same-full-name'], whyNot as string);
  const byName = new Map<string, Account[]>();
  await state.reader.readAll(
    (_, { config }) => config?.isActive && append(byName, fullNameKey(config.fullName), config),
  );
  byName.delete('');
  const shared = [...byName.values()].filter(({ length }) => length > 1);
  const serviceUsers = await serviceUsersOf(site);
  const isPerson = ({ id }: Account): boolean =>
    state.ofAccount(id).some(isWebLogin) && !serviceUsers?.of(state.ofAccount(id));
  await state.loadAround(shared.flat().map(({ id }) => linkOfAccount(id)));
  const faults = shared.flatMap((accounts) => faultsOf('people', sortBy(accounts.filter(isPerson), ['id'])));
  findings.addAll({ site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false }, sortBy(faults, ['identity']));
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
    const reason = "it needs the current state of a site's own All-Users. Run it there with --gerrit-site";
    return findings.skipIfExpected(rulesOfKind('administrators', 'sequence'), reason);
  }
  const origin = { site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false } as const;
  const ofAdministrators = site.isOn('no-administrator') ? await administratorFaults(site, state) : [];
  if ('unavailable' in ofAdministrators) findings.skip(['no-administrator'], ofAdministrators.unavailable);
  else findings.addAll(origin, ofAdministrators);
  const sequence = await readSequence(site);
  if (sequence) findings.addAll(origin, faultsOf('sequence', sequence));
}
