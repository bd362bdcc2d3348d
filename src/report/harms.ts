// The refusal of an edit, or the failure of a rehearsal, for the harm that it would do.

import { uniqBy } from 'es-toolkit';
import { accessTo } from '../advice/gerrit.js';
import { commandLine, commandWith } from '../advice/idguard.js';
import { programName, shellLine } from '../advice/shell.js';
import { groupBy } from '../base/collections.js';
import { Advice, capitalised, count, formatNumber, listSome, quote, show } from '../base/messages.js';
import { sentenceLines } from '../base/wrap.js';
import type { RefusedHarms } from '../check/findings.js';
import { describeAccessRule, type Group } from '../gerrit/group.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { type Harm, type HarmKind, type Reason, type Restriction, reasonOf, reasonsOf } from '../harm/harm.js';
import { describeStrandedServiceUser, strandedServiceUserFix } from '../rules/stranded-service-user.js';
import type { Site } from '../site/site.js';
import { itemLines, type Style } from './layout.js';

// The words for each kind of harm: what would happen and to whom, and how to avoid it.

interface HarmContext {
  site: Site;
  /** Names an account by its number and its full name. */
  who(account: number | undefined): string;
}

type HarmText = [what: string, howToAvoid: Advice | string];

const namesOf = (groups: Group[]): string => listSome(groups, ({ name }) => quote(name));

const describeRestriction = ({ project, rule }: Restriction): string =>
  `the rule ${describeAccessRule(rule)} in the project ${quote(project)}`;

function membershipAdvice(site: Site, text: string, groups: Group[], account: number | string): Advice {
  const access = accessTo(site);
  if (!access) return new Advice(`${text}, with Gerrit's SSH command "set-members"`);
  return new Advice(text, ...groups.map(({ uuid }) => shellLine(access.setMember(uuid, account))));
}

const unregistering = (site: Site, text: string, name: string): Advice =>
  new Advice(text, commandWith(['-C', site.projectDir('allProjects')], { kind: 'unregister', name }));

function noAdministratorText(harm: Harm<'no-administrator'>, { site, who }: HarmContext): HarmText {
  const { accounts, group, external, survivor } = harm;
  const cause =
    accounts.length > 0
      ? `${listSome(accounts, who)} ${accounts.length > 1 ? 'are the last ones' : 'is the last one'}`
      : `all administrators get their rights through ${namesOf(external)}, which has no members under the new settings`;
  const what = `this would leave no administrator who can log in, because ${cause}`;
  if (!group) return [what, 'first grant administrateServer to a Gerrit group with a member who can log in'];
  const whom = survivor ? `account ${survivor}` : 'another account, in place of ACCOUNT,';
  return [what, membershipAdvice(site, `first add ${whom} to ${quote(group.name)}`, [group], survivor ?? 'ACCOUNT')];
}

function leavesGroupText(harm: Harm<'leaves-group'>, { site, who }: HarmContext): HarmText {
  const { accounts, groups, restriction } = harm;
  const [account, next = 0] = accounts;
  const rule = restriction
    ? `${describeRestriction(restriction)} would stop applying`
    : 'a project cannot be read, and may have a block or deny rule that would stop applying';
  return [
    `${rule} to the owner of ${who(account)}, because ${who(next)} is not in ${namesOf(groups)}`,
    membershipAdvice(site, `first add account ${next} to ${namesOf(groups)}`, groups, next),
  ];
}

function oldModeText({ to, isRunning }: Harm<'old-mode'>, { site: { gerrit } }: HarmContext): HarmText {
  const state = isRunning ? 'Gerrit is running' : 'Gerrit may be running on another host or in another container';
  return [
    `${state}, and ${gerrit?.modeSource} says ${gerrit?.mode}. Once the external IDs are stored for a ${to} site, nobody with a capital letter in their username could log in`,
    isRunning
      ? 'stop Gerrit first, or restart it in migration mode'
      : 'set auth.userNameCaseInsensitive and auth.userNameCaseInsensitiveMigrationMode to true, and then stop or restart Gerrit. If it is stopped, delete any logs/gerrit.pid that it has left',
  ];
}

const IN_A_CLONE = 'make the edit in a clone and push it through Gerrit, as under "All edits" in docs/accounts.md';

const TEXTS: { [Kind in HarmKind]: (harm: Harm<Kind>, context: HarmContext) => HarmText } = {
  'enters-other': ({ name, accounts: [account, into] }, { who }) => [
    `the login ${quote(name)} of ${who(account)} would lead to ${who(into)}`,
    'if the two accounts belong to one person, merge them. Otherwise first rename or disable that login in your directory or at your login provider',
  ],
  'controls-other': ({ entry, accounts: [account] }, { site, who }) => [
    `the owners of the service user entry ${quote(entry)} would be able to manage ${who(account)}`,
    unregistering(
      site,
      "keep a person's logins and a service user's username on separate accounts. If the entry exists and is left over, first delete it",
      entry,
    ),
  ],
  'wrong-owner': ({ name, accounts: [account] }, { who }) => [
    `${quote(name)} would log in to ${account === undefined ? 'an account' : who(account)}, which may be somebody else's`,
    'find out who owns each account, and choose the line for that answer in a new plan from "idguard plan --people"',
  ],
  'no-administrator': noAdministratorText,
  'leaves-group': leavesGroupText,
  'leaves-ldap-groups': ({ restriction, accounts: [account] }, { who }) => [
    `${who(account)} could still log in, but would be in no LDAP group. If it is in ${quote(restriction.rule.group.name)}, ${describeRestriction(restriction)} would stop applying to it`,
    'keep a gerrit: external ID on the account, or first deactivate the account',
  ],
  'ldap-restriction-ends': () => [
    'under the new settings, a block or deny rule would stop applying to an LDAP group',
    'fix the errors that are listed for the rule unsafe-settings',
  ],
  'service-user-locked-out': ({ entry, accounts: [account] }, { who }) => [
    `the service user ${quote(entry)}, which is ${who(account)}, could no longer log in over SSH or HTTP`,
    'first give it an SSH key or an HTTP password, and a username, that will still work',
  ],
  'entry-deleted': ({ entry, accounts: [account] }, { site, who }) => [
    `${who(account)} is the service user ${quote(entry)}, whose username and entry in ${SERVICE_USER_DB} would be deleted`,
    unregistering(site, 'if it is no longer a service user, first delete its entry', entry),
  ],
  'entry-detached': ({ entry, accounts: [account] }, { who }) => [
    `${who(account)} has got the username ${quote(entry)} since the edit, and would no longer be that service user`,
    'if you have finished a stopped edit by hand, do not undo it, and delete its record instead. Otherwise first rename that account',
  ],
  'entry-not-updated': ({ entry, dir }) => [
    `the entry of the service user ${quote(entry)} has to change too, but idguard does not write to ${dir}, because one of the two repositories is a clone and the other is not`,
    'make the edit on the server, or in a clone of All-Users that has a clone of All-Projects beside it',
  ],
  'inactive-creator': (harm) => [
    describeStrandedServiceUser(harm),
    `${strandedServiceUserFix(harm)}. "idguard close" does the first with --service-users-to, and "idguard register --hand-over" does either`,
  ],
  'unknown-owner': (harm) => [describeStrandedServiceUser(harm), strandedServiceUserFix(harm)],
  'unsafe-settings': () => [
    'the settings are unsafe: they open the site, or keep Gerrit or its logins from working',
    'fix the errors that are listed for the rule unsafe-settings',
  ],
  'login-problem': ({ name }) => [
    `${quote(name)} would have a problem at their next login`,
    'make a plan with "idguard plan --people". Its comments say what to change in the directory where no line can help',
  ],
  'missing-people': ({ accounts, total }, { who }) => [
    `the export covers only part of the site. It has nobody for ${formatNumber(accounts.length)} of ${count(total, 'active account')} with a web login: ${listSome(accounts, who, 3)}`,
    'export all of your users. Deactivate the accounts of people who have left',
  ],
  'unreadable-people': ({ records }) => [
    `${count(records, 'record')} of the export could not be read, so not every login was checked`,
    'correct the export',
  ],
  'global-refdb': () => [
    'the site has a global ref database, which would not learn of an edit on the server. Gerrit could then no longer write the edited refs, so every first login would fail, even after an undo',
    IN_A_CLONE,
  ],
  'cached-refs': ({ cache }) => [
    `a running Gerrit would not see the edit, because ${cache === 'reftable' ? 'it reads a reftable only once unless reftable.autorefresh is set' : 'the cached-refdb module keeps the refs in memory. First logins would fail'}`,
    `stop Gerrit first, or ${IN_A_CLONE}`,
  ],
  replica: () => [
    'the site is a replica, so the primary would not see the edit, and replication would overwrite it',
    'make the edit on the primary',
  ],
  'not-owner': ({ dir }) => [
    `${dir} belongs to another user, who may be unable to read or change the files that you would write`,
    'run the command as that user, for example with "sudo -u"',
  ],
  'old-mode': oldModeText,
  'unread-config': (_, { site }) => [
    `${site.gerrit?.modeSource} has changed since Gerrit was started, so Gerrit may still be in another mode. It would then not find the usernames that have a capital letter`,
    'stop or restart Gerrit first. If it is stopped, delete the logs/gerrit.pid that it has left',
  ],
  'activated-by-login': ({ accounts: [account] }, { who }) => [
    `with auth.autoUpdateAccountActiveStatus, Gerrit activates ${who(account)} again as soon as its owner logs in through LDAP`,
    'first disable the person in your directory, which idguard cannot check',
  ],
  'unknown-settings': () => [
    "the site's current settings are not known, so they were not compared with those of --gerrit-config. The access rules of the projects were not checked either",
    'run the command on the server, with --gerrit-site',
  ],
  'unread-rules': ({ why }) => [
    `not all access rules were checked, because ${why}. A rule that blocks an LDAP group stops applying under the new settings`,
    "run the command on the server, as Gerrit's user and with git installed",
  ],
};

interface DescribedHarm {
  reason: Reason;
  accounts: number[];
  message: string;
  /** How to avoid the harm. */
  fix: Advice;
  commands: string[];
}

/** The fields that the JSON of an edit and of `logins` have about harm. */
export interface HarmReport {
  /** The values of `--allow` that it would take to go ahead. */
  reasons: Reason[];
  harms: DescribedHarm[];
}

const MOST_LINES = 8;

export function harmReport(site: Site, refused: RefusedHarms | undefined): HarmReport {
  const { harms = [], fullNames } = refused ?? {};
  const who = (account = 0): string => {
    const fullName = fullNames?.get(account);
    return `account ${account}${fullName ? ` (${show(fullName)})` : ''}`;
  };
  const described = harms.map((harm): DescribedHarm => {
    const textOf = TEXTS[harm.kind] as (harm: Harm, context: HarmContext) => HarmText;
    const [message, howToAvoid] = textOf(harm, { site, who });
    const fix = typeof howToAvoid === 'string' ? new Advice(howToAvoid) : howToAvoid;
    return { reason: reasonOf(harm), accounts: harm.accounts, message, fix, commands: fix.commands };
  });
  const reasons = reasonsOf(harms);
  return { reasons, harms: reasons.flatMap((reason) => described.filter((harm) => harm.reason === reason)) };
}

/** Sums the harms up by the most serious one. */
export function harmSummary({ harms: [first, ...others] }: HarmReport): Advice | undefined {
  const more = others.length > 0 ? ` (and ${formatNumber(others.length)} more)` : '';
  return first && new Advice(`${first.message}${more}. ${capitalised(first.fix.text)}`, ...first.fix.commands);
}

/** For each reason, one section that says what would happen and how to avoid it. */
export function harmSections({ harms }: HarmReport, style: Style): Iterable<string>[] {
  return [...groupBy(harms, ({ reason }) => reason)].map(([reason, same]) => {
    const withDistinctFixes = uniqBy(same, ({ fix }) => fix.toJSON());
    return [
      `Reason (${reason}):`,
      ...style.list(same, MOST_LINES, ({ message }) => itemLines(message)),
      ...style.list(withDistinctFixes, MOST_LINES, ({ fix }) => sentenceLines(fix, '  ', '  ')),
    ];
  });
}

/** `args` are the arguments of the command that was refused. */
export function allowLines({ reasons }: HarmReport, args: string[]): string[] {
  if (reasons.length === 0) return [];
  const flags = reasons.flatMap((reason) => ['--allow', reason]);
  const text = `only if you have checked the above and accept it, add "${flags.join(' ')}"`;
  return sentenceLines(new Advice(text, commandLine(programName(), args, flags)));
}
