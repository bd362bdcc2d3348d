// What a switch of settings does to the logins of every account, edited or not.

import { uniq } from 'es-toolkit';
import { Advice } from '../../base/advice.js';
import { append, ascending } from '../../base/collections.js';
import { attemptsOf, canLogIn } from '../../gerrit/login/attempts.js';
import { type Effect, type Effects, isRuledOut, loginEffectsOn } from '../../gerrit/login/effects.js';
import { logIn } from '../../gerrit/login/log-in.js';
import type { Attempt } from '../../gerrit/login/types.js';
import { isWebName } from '../../gerrit/note.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { nameKey, type Snapshot } from '../snapshot.js';
import { leavingDirectory } from './directory-groups.js';
import type { UneditedSite } from './unedited-site.js';

const ENDED_WAYS = {
  directory: {
    what: "the directory's password for git and REST",
    cure: new Advice(
      'People make an HTTP password in their settings afterwards. Give technical users one before the switch',
    ),
  },
  http: {
    what: 'the HTTP password for git and REST',
    cure: new Advice('To keep those, set auth.gitBasicAuthPolicy to HTTP, or with auth.type LDAP to HTTP_LDAP'),
  },
  web: {
    what: 'the web login, as the new auth.type looks up none of their keys',
    cure: new Advice('A plan with --people gives them the new keys'),
  },
};

type EndedWay = keyof typeof ENDED_WAYS;

interface Scope {
  /** False where a file of people tells the web logins. */
  guessesWebLogins: boolean;
  /** The accounts whose other effects are told with those of an edit. */
  edited: { has(account: number): boolean };
}

const wayOf = ({ way, hasDirectoryPassword }: Attempt): EndedWay => {
  if (hasDirectoryPassword) return 'directory';
  return way === 'web' ? 'web' : 'http';
};

/** A name in another spelling may lead to one of these. */
const withNamesakes = (snapshot: Snapshot, account: number): number[] =>
  uniq([account, ...snapshot.notesOf(account).flatMap(({ content }) => snapshot.byName.get(nameKey(content.key)))]);

function changesFor(site: UneditedSite, scope: Scope, account: number): { ended: EndedWay[]; effects: Effect[] } {
  const { before, after } = site.with(withNamesakes(site.snapshot, account));
  const attempts = attemptsOf(before, before.ofAccount(account)).filter(
    ({ way }) => way !== 'web' || scope.guessesWebLogins,
  );
  const failing = attempts.filter(
    (attempt) => !canLogIn(after, account, [attempt]) && canLogIn(before, account, [attempt]),
  );
  const hasWebLogin = (): boolean =>
    canLogIn(
      after,
      account,
      attemptsOf(after, after.ofAccount(account)).filter(({ way }) => way === 'web'),
    );
  const ended = uniq(failing.filter((attempt) => isRuledOut(logIn(after, attempt))).map(wayOf));
  const change = { before, unedited: after, after, survivorOf: () => account };
  const others = scope.edited.has(account)
    ? []
    : failing.filter((attempt) => !attempt.hasDirectoryPassword || !ended.includes('directory'));
  return {
    ended: ended.filter((way) => way !== 'web' || !hasWebLogin()),
    effects: loginEffectsOn(change, account, others),
  };
}

export async function switchEffects(whole: UneditedSite, scope: Scope): Promise<Effects> {
  const { site, snapshot, settingsSwitch } = whole;
  await site.showProgress('comparing the settings');
  const ended = new Map<EndedWay, number[]>();
  const effects: Effect[] = [];
  const record = (account: number, changes: ReturnType<typeof changesFor>): void => {
    for (const way of changes.ended) append(ended, way, account);
    effects.push(...changes.effects);
  };

  // Reading every account's secrets takes long, so that is done only for those that may lose the use of one.
  const holders = ascending(snapshot.holders());
  const doubtful: number[] = [];
  for (const account of holders) {
    const changes = changesFor(whole, scope, account);
    if (changes.ended.includes('http') || changes.effects.length > 0) doubtful.push(account);
    else record(account, changes);
  }
  await accountsIn(site).readSecrets(doubtful.flatMap((account) => withNamesakes(snapshot, account)));
  for (const account of doubtful) record(account, changesFor(whole, scope, account));

  const isInDirectory = (account: number): boolean =>
    snapshot.accounts.get(account)?.isActive !== false && snapshot.notesOf(account).some(isWebName);
  const leaving = settingsSwitch.from.asksDirectory && !site.logins.asksDirectory ? holders.filter(isInDirectory) : [];
  const ways = [...ended].map(([way, accounts]) => ({ accounts, ...ENDED_WAYS[way] }));
  return { effects, sharedLosses: [...ways, ...(await leavingDirectory(groupsIn(site), leaving))] };
}
