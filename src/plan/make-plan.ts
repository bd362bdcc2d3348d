import { compact, difference, sortBy, uniq, uniqBy } from 'es-toolkit';
import { CannotRun } from '../base/errors.js';
import { auditAllProjects, noticeMissingAccounts } from '../check/check-repository.js';
import { Findings } from '../check/findings.js';
import { auditServiceUsers } from '../check/service-users.js';
import { settingsNotices } from '../check/settings.js';
import { fix } from '../edit/actions/fix.js';
import { migrate } from '../edit/actions/migrate.js';
import { type NotesBranch, openBranch } from '../edit/load/branch.js';
import { type Loaded, loadBranch } from '../edit/load/load.js';
import { MODE_IS_NEEDED } from '../edit/load/mode.js';
import { tipToEdit } from '../edit/load/tip-to-edit.js';
import { adviceIfUnfinished } from '../edit/unfinished.js';
import type { AccountSummary } from '../gerrit/account.js';
import { foldedName, isValidUsername, nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { SettledMode } from '../gerrit/mode.js';
import { isReadable, isUsername } from '../gerrit/note.js';
import { parseServiceUserDb, serviceUserNames } from '../gerrit/service-user-db.js';
import { loginNotices } from '../people/notices.js';
import type { PeopleFile } from '../people/person.js';
import { keysOf } from '../rules/faults.js';
import { accountSummaries } from '../site/account-summaries.js';
import { accountHash, keyHash } from '../site/index/hashes.js';
import type { Site } from '../site/site.js';
import { modeToCome } from '../site/switch.js';
import { rivalNotices } from '../site/tip.js';
import { entryProblems } from './entries.js';
import { needsOfTangled, partitionPeople, problemsOfAlone } from './people/alone.js';
import { KINDS, type Kind, type PlanProblem, problemOf } from './problem.js';
import { FIX_LINE, mendedByMigration, orphanedEmails, repairs } from './side-problems.js';
import { problemsOf } from './solve.js';
import { type Tangle, tanglesOf } from './tangles.js';
import { type Ground, Trial } from './trial.js';

export const MOST_ACCOUNTS_SHOWN = 20;
/** Nobody reads more, and each takes a few lookups. */
const MOST_SUMMARIES = 20_000;

export interface PlanRequest {
  to?: SettledMode;
  /** The kinds of entry whose first line is taken. */
  accept?: Kind[];
  people?: PeopleFile;
}

export interface Plan {
  site: Site;
  base: string;
  to: SettledMode | undefined;
  /** Open ones first, by kind. */
  problems: PlanProblem[];
  accounts: Map<number, AccountSummary>;
  /** For what was checked and skipped. */
  findings: Findings;
}

export const isLeftToFix = ({ actions }: PlanProblem): boolean => actions[0] === FIX_LINE;

function suggestedName(name: string, account: number): string {
  return isValidUsername(`${name}-${account}`) ? `${name}-${account}` : `user-${account}`;
}

async function groundOf(site: Site, loaded: Loaded, to: SettledMode | undefined): Promise<Ground> {
  const { stored, users, groups, mode } = loaded;
  const names = stored.notes.filter(isReadable).filter(({ content }) => content.scheme);
  const wanted = uniq(names.map(({ content }) => keyHash(suggestedName(nameOf(content.key), content.account))));
  const holders = 'unavailable' in users ? [] : await users.find(users.tree, wanted);
  const taken = new Set(holders.map(({ content }) => foldedName(content.key)));
  const administrators = await groups.administrators(site.config);
  return {
    loaded,
    context: { ...stored.context, mode: to ?? mode.mode ?? site.mode },
    isProblem: (fault) =>
      site.severityOf(fault) === 'error' ||
      (fault.rule === 'unreachable-key' && site.isOn(fault.rule)) ||
      (fault.rule === 'service-user-case' && to === 'case-sensitive' && site.isOn(fault.rule)) ||
      (fault.rule === 'duplicate-username' && to !== undefined),
    freeName(name, account) {
      const suggested = suggestedName(name, account);
      return taken.has(lowerCase(suggested)) ? `${suggested}-${account}` : suggested;
    },
    administrators: 'unavailable' in administrators ? new Set() : administrators.accounts,
  };
}

function noteProblems(
  site: Site,
  ground: Ground,
  tangles: Tangle[],
  branch: NotesBranch,
  to: SettledMode | undefined,
): PlanProblem[] {
  const { stored } = ground.loaded;
  const solved = tangles.flatMap((tangle) => problemsOf(ground, tangle, site));
  const edits = solved.flatMap(({ actions }) => actions.flatMap((line) => line.edits));
  const removed = new Set(edits.flatMap((edit) => (edit.kind === 'remove-path' ? edit.path : [])));
  return [
    ...solved,
    ...orphanedEmails(branch.accountFaults),
    ...mendedByMigration(stored, site, to),
    ...repairs(stored, site, removed),
  ];
}

/** The entries that `fix` respells or deletes, and a file that cannot be read. */
function serviceUserProblems({ listed }: Findings, listedElsewhere: PlanProblem[]): PlanProblem[] {
  const known = new Set(listedElsewhere.flatMap(({ faults }) => faults.flatMap(keysOf)).map((key) => foldedName(key)));
  return listed.flatMap(({ fault }) => {
    if (fault.rule === 'invalid-service-user-db')
      return problemOf([fault], { headline: `${fault.message}. By hand: ${fault.fix.text}` });
    const isMended = fault.rule === 'service-user-case' && fault.fix.run && !known.has(lowerCase(fault.identity));
    return isMended ? problemOf([fault], { actions: [FIX_LINE] }) : [];
  });
}

function accepted(problem: PlanProblem, kinds: Kind[]): PlanProblem {
  const [first] = problem.choices;
  return first && kinds.includes(problem.kind)
    ? { ...problem, actions: [...problem.actions, first], choices: [] }
    : problem;
}

function inPlanOrder(problems: PlanProblem[]): PlanProblem[] {
  const rankOf = ({ choices, kind }: PlanProblem): number => (choices.length > 0 ? KINDS.indexOf(kind) : KINDS.length);
  return sortBy(problems, [rankOf, ({ actions }) => actions.length === 0, ({ accounts }) => accounts[0] ?? 0]);
}

async function summariesFor(
  site: Site,
  { stored, accounts, users }: Loaded,
  problems: PlanProblem[],
  entries: string[],
): Promise<Plan['accounts']> {
  if ('unavailable' in users) return new Map();
  const ids = uniq(
    problems
      .filter((problem) => !isLeftToFix(problem))
      .flatMap((problem) => problem.accounts.slice(0, MOST_ACCOUNTS_SHOWN)),
  ).slice(0, MOST_SUMMARIES);
  const loaded = stored.notes.filter(isReadable);
  const unread = difference(
    ids,
    loaded.map(({ content }) => content.account),
  );
  const notes = uniqBy(
    [...loaded, ...(await users.find(users.tree, unread.map(accountHash)))],
    ({ entry }) => entry.path,
  );
  const summaries = await accountSummaries(site, accounts, ids, notes);
  const registered = new Set(entries);
  for (const summary of summaries.values())
    summary.serviceUser = summary.notes
      .filter(isUsername)
      .map(({ content }) => nameOf(content.key))
      .find((name) => registered.has(name));
  return summaries;
}

/** Finds what keeps a site from being free of errors, and settles what has one safe answer. */
export async function makePlan(site: Site, { to = modeToCome(site), accept = [], people }: PlanRequest): Promise<Plan> {
  const repair = fix();
  const actions = compact([{ ...repair, needs: { ...repair.needs, allFaults: true } }, to && migrate(to)]);
  const tip = await tipToEdit(site, actions);
  const loaded = await loadBranch(openBranch(site, tip), { actions, dryRun: true, people, needsOf: needsOfTangled });
  const {
    stored,
    mode,
    branches: [branch],
  } = loaded;
  const notes = branch?.kind === 'notes' ? branch : undefined;
  const findings = notes?.findings ?? new Findings(site);
  if (!mode.mode && findings.modeEvidence.total > 0) throw new CannotRun(MODE_IS_NEEDED);
  findings.notices.push(
    ...rivalNotices(tip),
    ...compact([await adviceIfUnfinished(site)]),
    ...mode.notices,
    ...settingsNotices(site),
    ...loginNotices(site, loaded.owners),
  );

  const { bytes } = stored.serviceUsers;
  const entries = Buffer.isBuffer(bytes) && !stored.whyNoNotes ? serviceUserNames(parseServiceUserDb(bytes)) : [];
  const ground = await groundOf(site, loaded, to);
  const [tangled, alone] = partitionPeople(loaded);
  const tangles = tanglesOf(loaded, entries, tangled);
  await site.showProgress('working out the choices');
  let found: PlanProblem[];
  if (notes) {
    found = [...noteProblems(site, ground, tangles, notes, to), ...problemsOfAlone(ground, alone)];
    noticeMissingAccounts({ accounts: notes.accounts, findings });
    findings.notices.push(...loaded.groups.noticesIfMissing('the entries show no groups'));
    await auditAllProjects(findings, notes.index);
  } else {
    found = tangles
      .map((tangle) => new Trial(ground, tangle))
      .flatMap((trial) => (trial.finish() ? entryProblems(trial, site) : []));
    await auditServiceUsers(findings, site, tip.commit);
  }
  const problems = inPlanOrder(
    [...found, ...serviceUserProblems(findings, found)].map((problem) => accepted(problem, accept)),
  );
  return {
    site,
    base: tip.commit.oid,
    to,
    problems,
    accounts: await summariesFor(site, loaded, problems, entries),
    findings,
  };
}
