// The checks of a site as a whole: an administrator who can log in, a number for the next account, and full names.

import { maxBy, sortBy } from 'es-toolkit';
import { append, sortedUnique } from '../base/collections.js';
import { listSome, quote } from '../base/messages.js';
import type { Account } from '../gerrit/account.js';
import { fullNameKey } from '../gerrit/full-names.js';
import { canLogIn } from '../gerrit/login/attempts.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { ACCOUNT_SEQUENCE_REF } from '../gerrit/refs.js';
import { linkOfAccount, type SiteState } from '../gerrit/site-state.js';
import { NOTE_BLOBS, readObject } from '../git/objects.js';
import type { AccountSequence } from '../rules/rule.js';
import { faultsOf, rulesOfKind } from '../rules/table.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import { mapLoaded, type StoredState } from '../site/stored-state.js';
import { serviceUsersOf } from '../site/tip.js';
import type { Findings } from './findings.js';

/** A replica creates no accounts, and replication does not have to copy the sequence. */
export async function readSequence(site: Site): Promise<AccountSequence | undefined> {
  if (!site.servingGerrit || site.servingGerrit.isReplica) return undefined;
  const oid = site.repository.refs.get(ACCOUNT_SEQUENCE_REF);
  const text = oid && String((await readObject(site.repository.objects, oid, NOTE_BLOBS)).content).trim();
  const stored = oid ? { oid, next: /^\d+$/.test(text ?? '') ? Number(text) : Number.NaN } : undefined;
  return { stored, highestAccount: maxBy([...site.accounts.refs.all], Number) ?? 0 };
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
  const isPerson = ({ id }: Account): boolean => state.hasWebLogin(id) && !serviceUsers?.of(state.ofAccount(id));
  await state.loadAround(shared.flat().map(({ id }) => linkOfAccount(id)));
  const faults = shared.flatMap((accounts) => faultsOf('people', sortBy(accounts.filter(isPerson), ['id'])));
  findings.addAll(sortBy(faults, ['identity']));
}

async function auditAdministrators(findings: Findings, state: SiteState): Promise<void> {
  const { site } = findings;
  const administrators = await groupsIn(site).administrators();
  if ('unavailable' in administrators) return findings.skip(['no-administrator'], administrators.unavailable);
  if (!administrators.hasAccessRules) return;
  const accounts = sortedUnique(administrators.accounts);
  const loginSite = new LoginSite(state, site);
  const logins = await mapLoaded(accounts, (account) => canLogIn(loginSite, account));
  const faults = faultsOf('administrators', accounts, logins.includes(true));
  if (faults.length === 0 || administrators.external.length === 0) return findings.addAll(faults);
  const groups = listSome(administrators.external, ({ name }) => quote(name));
  const reason = `no member of Gerrit's own groups can log in as an administrator, and the members of ${groups} are not stored in All-Users`;
  findings.skip(['no-administrator'], reason);
}

export async function auditWholeSite(findings: Findings, state: SiteState | undefined): Promise<void> {
  const { site } = findings;
  if (!site.isServed || !state) {
    const reason = "it needs the current state of a site's own All-Users. Run it there with --gerrit-site";
    return findings.skipIfExpected(rulesOfKind('administrators', 'sequence'), reason);
  }
  if (site.isOn('no-administrator')) await auditAdministrators(findings, state);
  const sequence = await readSequence(site);
  if (sequence) findings.addAll(faultsOf('sequence', sequence));
}
