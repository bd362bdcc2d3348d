import { negate, uniq } from 'es-toolkit';
import { distinct, flatMap } from '../../base/collections.js';
import { Advice } from '../../base/messages.js';
import type { OpenSite } from '../../edit/open/open.js';
import { type Link, linkOfAccount, linkOfKey } from '../../gerrit/site-state.js';
import type { PlanPeople } from '../../plan/solve/trial.js';
import { loginsOfPeople, matchWithSite } from '../edit.js';
import type { Owners } from '../match/owners.js';
import { loginNotices, partialExportNotices } from '../notices.js';
import { describeExportSummary, describePerson, isClient, type PeopleFile, type Person } from '../person.js';
import { describeMatches, peopleDecisions } from './decisions.js';
import { adviceForRemainingPeople, entriesForUnclusteredPeople } from './entries.js';
import { withOwners } from './keys.js';
import { confirmedHarms, PEOPLE_REMEDIES, peopleWithLoginProblems } from './remedies.js';

/** True if the person cannot conflict with anybody: they match no account, or only one that nobody else matches. */
function cannotConflict(owners: Owners, person: Person): boolean {
  const [match, ...others] = owners.matchesOf(person);
  if (!match) return true;
  const isOneToOne = others.length === 0 && owners.claimantsOf(match.account).length === 1;
  return isOneToOne && !owners.sharesLogin(person) && owners.accountsOf(person).length === 1;
}

function planPeopleOf(owners: Owners): PlanPeople & { owners: Owners } {
  const { people, read } = owners.file;
  const accountsMatching = (person: Person): number[] => owners.matchesOf(person).map(({ account }) => account);
  const linksOfPerson = (person: Person): Link[] => [
    ...accountsMatching(person).map(linkOfAccount),
    ...distinct([person.key, ...distinct([person.login, person.username]).map((name) => `gerrit:${name}`)]).map(
      linkOfKey,
    ),
  ];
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
      uniq(accounts.flatMap((id) => owners.claimantsOf(id))).filter(negate(isClient)).length <= 1,
    remedies: PEOPLE_REMEDIES,
    withProblems: peopleWithLoginProblems,
    decisions: peopleDecisions,
    confirmedHarms,
    describeMatches: (some: Person[]) => ({
      texts: describeMatches(owners, some),
      accounts: some.flatMap(accountsMatching),
    }),
    describe: describePerson,
    remainingEntries(context, clustered, solved) {
      const entries = entriesForUnclusteredPeople(
        withOwners(context),
        people.filter((person) => !clustered.has(person)),
      );
      return [...entries, ...adviceForRemainingPeople(withOwners(context), [...solved, ...entries])];
    },
  };
}

export async function extendPlan(
  opened: OpenSite,
  file: PeopleFile | undefined,
): Promise<{ notices: Advice[]; people?: PlanPeople }> {
  const owners = file && (await matchWithSite(opened, file));
  await opened.notes?.loadAround([], owners?.accountsOfClients());
  const notices = [
    ...(file?.exportProblem ? [new Advice(`${file.exportProblem}. "apply" refuses this export`)] : []),
    ...partialExportNotices(owners),
    ...loginNotices(opened.site, owners),
  ];
  return { notices, people: owners && planPeopleOf(owners) };
}
