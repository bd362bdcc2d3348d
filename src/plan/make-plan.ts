import { partition, uniq } from 'es-toolkit';
import { commandWords } from '../base/advice.js';
import { groupBy } from '../base/collections.js';
import { CannotRun } from '../base/errors.js';
import { listSome } from '../base/text.js';
import { auditNotes } from '../check/audit-notes.js';
import { auditAllProjects, noticeMissingAccounts } from '../check/check-repository.js';
import { Findings } from '../check/findings.js';
import { type NotesCheck, notesCheck } from '../check/notes-check.js';
import { auditServiceUsers } from '../check/service-users.js';
import { fix } from '../edit/actions/fix.js';
import { migrate } from '../edit/actions/migrate.js';
import { chooseMode, MODE_IS_NEEDED } from '../edit/load/mode.js';
import { tipToEdit } from '../edit/load/tip-to-edit.js';
import type { AccountSummary } from '../gerrit/account.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { SettledMode } from '../gerrit/mode.js';
import { describeAt, isReadable, type ReadableNote } from '../gerrit/note.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { accountsOf, type Fault, groupFaults } from '../rules/faults.js';
import { RULES } from '../rules/table.js';
import { Accounts } from '../site/accounts.js';
import { accountHash } from '../site/index/hashes.js';
import type { Site } from '../site/site.js';
import { rivalNotices } from '../site/tip.js';
import { clashProblems, clustersOf } from './clashes.js';
import { isPrintable, type PlanProblem, pathRemoval, problemOf } from './problem.js';
import { repairedNotes } from './repaired-notes.js';

export interface Plan {
  site: Site;
  base: string;
  to: SettledMode | undefined;
  /** In the order in which their lines have to run: an account is merged or emptied only after its own faults. */
  problems: PlanProblem[];
  accounts: Map<number, AccountSummary>;
  /** For what was checked and skipped. */
  findings: Findings;
}

const FIX = ['fix'];

/** A fault that only a person can mend, or have removed. */
function lastResort(fault: Fault): PlanProblem {
  const [note] = fault.notes;
  const own = fault.fix.run?.[0] === 'fix' ? undefined : fault.fix.run;
  const line = own && isPrintable(own) ? own : note && pathRemoval(note);
  const advice = `By hand: ${fault.fix.text}. Then delete the line below, or else keep it.`;
  return problemOf(
    [fault],
    line ? { choices: [{ advice, lines: [line] }] } : { warnings: [`By hand: ${fault.fix.text}.`] },
  );
}

function singleProblems(faults: Fault[], rivals: ReadableNote[][]): PlanProblem[] {
  const [ofNobody, others] = partition(faults, ({ rule }) => rule === 'unknown-account');
  const nobodies = [...groupBy(ofNobody, ({ identity }) => Number(identity))].map(([account, same]) =>
    problemOf(same, {
      choices: [
        { advice: 'Restore the account, or remove its IDs.', lines: [commandWords('remove', [], { account })] },
      ],
    }),
  );
  const gone = new Set(nobodies.flatMap(({ accounts }) => accounts));
  const byLine = groupBy(
    others.filter((fault) => !gone.has(accountsOf(fault)[0] ?? -1)),
    (fault) => lastResort(fault).choices[0]?.lines.join(),
  );
  const twice = rivals.map((notes) =>
    problemOf([{ rule: 'note-id-mismatch', notes, message: '', fix: { text: '' }, identity: '' }], {
      headlines: [`one key is stored more than once: ${listSome(notes, describeAt)}`],
      choices: [{ advice: 'Remove all but one.', lines: notes.slice(0, 20).map(pathRemoval) }],
    }),
  );
  return [
    ...nobodies,
    ...[...byLine.values()].map((same) => ({ ...lastResort(same[0] as Fault), faults: same })),
    ...twice,
  ];
}

function serviceUserProblems({ listed }: Findings): PlanProblem[] {
  return [
    ...groupBy(
      listed.map(({ fault }) => fault),
      ({ names }) => lowerCase(names?.[0] ?? ''),
    ).values(),
  ].flatMap((faults) => {
    const ofEntries = faults.filter(({ rule }) => RULES[rule].serviceUser);
    const [first] = ofEntries;
    // Entries for usernames that differ only in case follow whatever is done about those.
    if (!first) return faults.filter(({ rule }) => rule === 'invalid-service-user-db').map(lastResort);
    const isSettled =
      ofEntries.every(({ fix }) => fix.run?.[0] === 'unregister') || (ofEntries.length === 1 && first.fix.run);
    if (first.rule === 'service-user-case' && isSettled) return problemOf(faults, { actions: [FIX] });
    const lines = ofEntries.map(({ identity }) => commandWords('unregister', [identity]));
    return problemOf(faults, {
      choices: [{ advice: 'Delete the entries that are not wanted, or these lines.', lines }],
    });
  });
}

async function noteProblems(check: NotesCheck, to: SettledMode | undefined): Promise<PlanProblem[]> {
  const { site, accounts, context } = check;
  const found: Fault[] = [];
  const { suspects } = await auditNotes(check, (fault) => {
    if (site.isOn(fault.rule)) found.push(fault);
  });
  const isError = (fault: Fault): boolean =>
    site.severityOf(fault) === 'error' || (to !== undefined && fault.rule === 'duplicate-username');
  const ofNotes = found.filter(({ group, notes }) => !group && notes.length > 0);
  const repaired = await repairedNotes(check, uniq(ofNotes.flatMap(({ notes }) => notes)), suspects);

  const singles = repaired.faults.filter(isError);
  const badEmails = new Set(singles.map(({ identity }) => identity));
  const clashes = groupFaults(
    repaired.notes.filter(({ content }) => context.accountExists(content.account) !== false),
    context,
  ).filter((fault) => isError(fault) && !(fault.rule === 'duplicate-email' && badEmails.has(fault.identity)));
  const stored = await accounts.read(
    clashes.flatMap(({ notes }) => notes.filter(isReadable).map(({ content }) => content.account)),
  );
  const isActive = (account: number): boolean => stored.get(account)?.config?.isActive !== false;

  const repairs = groupBy(
    ofNotes.filter(({ fix }) => fix.run?.[0] === 'fix'),
    ({ notes: [note] }) => {
      const visibility = note?.entry.visibility;
      return visibility?.kind === 'blocked' ? visibility.by : note;
    },
  );
  return [
    ...found
      .filter(({ rule }) => RULES[rule].account)
      .map((fault) =>
        isPrintable(fault.fix.run ?? []) ? problemOf([fault], { actions: [fault.fix.run ?? []] }) : lastResort(fault),
      ),
    ...singleProblems(singles, repaired.rivals),
    ...clustersOf(clashes)
      .flatMap((cluster) => clashProblems(cluster, { context, to, isActive }))
      .sort((left, right) => (left.accounts[0] ?? 0) - (right.accounts[0] ?? 0)),
    ...[...repairs.values()].map((faults) => problemOf(faults.slice(0, 1000), { actions: [FIX] })),
  ];
}

export const isLeftToFix = ({ actions }: PlanProblem): boolean => actions[0] === FIX;

/** Finds what keeps a site from being free of errors, and settles what has one safe answer. */
export async function makePlan(site: Site, to: SettledMode | undefined): Promise<Plan> {
  const actions = [to ? migrate(to) : fix()];
  const tip = await tipToEdit(site, actions);
  const findings = new Findings(site);
  findings.notices.push(...rivalNotices(tip));
  const plan: Plan = { site, base: tip.commit.oid, to, problems: [], accounts: new Map(), findings };
  if (tip.ref === CONFIG_REF) {
    await auditServiceUsers(findings, site, tip.commit);
    return { ...plan, problems: serviceUserProblems(findings) };
  }

  const index = site.openNotes(tip.commit.tree, true);
  const { mode, judgedBy, notices } = await chooseMode(site, tip, index, actions);
  const check = notesCheck(findings, index, new Accounts(site), judgedBy);
  const ofNotes = await noteProblems(check, to);
  findings.notices.push(...notices);
  if (!mode && findings.modeEvidence.total > 0) throw new CannotRun(MODE_IS_NEEDED);
  noticeMissingAccounts(check);
  await auditAllProjects(findings, index);

  const problems = [...serviceUserProblems(findings), ...ofNotes];
  const ids = uniq(problems.flatMap(({ accounts }) => accounts));
  return {
    ...plan,
    problems,
    accounts: await check.accounts.summaries(ids, await index.find(index.tree, ids.map(accountHash))),
  };
}
