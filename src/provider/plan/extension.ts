import { compact, negate, uniq } from 'es-toolkit';
import { distinct, flatMap } from '../../base/collections.js';
import { Advice } from '../../base/messages.js';
import type { OpenSite } from '../../edit/open/open.js';
import { type Link, linkOfAccount, linkOfKey } from '../../gerrit/site-state.js';
import type { PlanPeople } from '../../plan/solve/trial.js';
import { loginsOfPeople, matchWithSite } from '../edit.js';
import type { Owners } from '../match/owners.js';
import { loginNotices } from '../notices.js';
import { describeExportSummary, describePerson, isClient, type PeopleFile, type Person } from '../person.js';
import { accountsOfDisabled, harmsOfExport } from '../rehearsal/rehearsal.js';
import { describeMatches, peopleDecisions } from './decisions.js';
import { remainingEntries } from './entries.js';
import { withOwners } from './keys.js';
import { confirmedHarms, PEOPLE_REMEDIES, peopleWithLoginProblems } from './remedies.js';

/** True if the person cannot conflict with anybody: they match no account, or only one that nobody else matches. */
function cannotConflict(owners: Owners, person: Person): boolean {
  const [match, ...others] = owners.matchesOf(person);
  if (!match) return true;
  const isOneToOne = others.length === 0 && owners.claimsOn(match.account).length === 1;
  return isOneToOne && !owners.sharesLogin(person) && owners.accountsOf(person).length === 1;
}

function planPeopleOf(owners: Owners): PlanPeople & { owners: Owners } {
  const { people, read } = owners.file;
  function linksOfPerson(person: Person): Link[] {
    const keys = distinct([person.key, ...distinct([person.login, person.username]).map((name) => `gerrit:${name}`)]);
    return [...owners.matchedAccountsOf(person).map(linkOfAccount), ...keys.map(linkOfKey)];
  }
  return {
    ...loginsOfPeople(owners),
    owners,
    summary: describeExportSummary(read),
    links: flatMap(people, (person) => (cannotConflict(owners, person) ? [] : linksOfPerson(person))),
    matching(accounts) {
      const found = people.filter((person) => owners.matchesOf(person).some(({ account }) => accounts.has(account)));
      return new Map(found.map((person) => [person, linksOfPerson(person)]));
    },
    ownerOf: (account) => owners.ownerOf(account),
    mayBeOnePersons: (accounts) =>
      uniq(accounts.flatMap((id) => owners.claimsOn(id)).map(({ person }) => person)).filter(negate(isClient)).length <=
      1,
    remedies: PEOPLE_REMEDIES,
    withProblems: peopleWithLoginProblems,
    decisions: peopleDecisions,
    confirmedHarms,
    describeMatches: (some: Person[]) => ({
      texts: describeMatches(owners, some),
      accounts: some.flatMap((person) => owners.matchedAccountsOf(person)),
    }),
    describe: describePerson,
    remainingEntries: (context, solved) => remainingEntries(withOwners(context), solved),
  };
}

export async function extendPlan(
  opened: OpenSite,
  file: PeopleFile | undefined,
): Promise<{ notices: Advice[]; people?: PlanPeople }> {
  if (!file) return { notices: loginNotices(opened.site, undefined) };
  const owners = await matchWithSite(opened, file);
  // The reader of a plan is told what a rehearsal would say about the export as a whole.
  const ofDisabled = accountsOfDisabled(owners, (id) => !owners.state.isInactive(id));
  const isPartial = harmsOfExport(owners, owners.webAccounts, ofDisabled).length > 0;
  const refusals = compact([
    file.exportProblem && new Advice(`${file.exportProblem}. "apply" refuses this export`),
    isPartial && new Advice('the export covers only part of the site, so "apply" is likely to refuse it'),
  ]);
  return { notices: [...refusals, ...loginNotices(opened.site, owners)], people: planPeopleOf(owners) };
}
