// The notices that `lookup` prints with its answer: what else may be wrong, and what idguard cannot know.

import { compact, partition } from 'es-toolkit';
import { adviceToRun, FIX, idguardCommand, keyRemoval } from '../advice/idguard.js';
import { Advice, quote } from '../base/messages.js';
import { settingsNotices } from '../check/settings.js';
import { unreadableFiles } from '../gerrit/account-settings.js';
import { foldedName, nameOf } from '../gerrit/key.js';
import { EXTERNAL_SCHEME } from '../gerrit/login/authenticate.js';
import { accountOf, isReadable } from '../gerrit/note.js';
import { userRef } from '../gerrit/refs.js';
import type { SiteState } from '../gerrit/site-state.js';
import { strayFile } from '../rules/misplaced-file.js';
import { groupFaults } from '../rules/table.js';
import type { NoteIndex } from '../site/index/note-index.js';
import { uncheckedLoginNotices } from '../site/settings/unchecked-logins.js';
import type { Site } from '../site/site.js';
import { externalKeyConflictAdvice } from './login-fixes.js';
import type { LoginLookup, RelatedNotes, StoredId } from './types.js';

export function generalNotices(site: Site, heldAddress: string | undefined): Advice[] {
  return compact([
    heldAddress &&
      new Advice(
        `${quote(heldAddress)} is in use, so any login that sends this email address fails unless it belongs to the same account. To see how to fix such a login, look up its login name or external ID, and add --email with this address`,
      ),
    ...settingsNotices(site),
    ...uncheckedLoginNotices(site),
  ]);
}

/**
 * Warns of a stray file. Whether it still stops logins depends on when Gerrit last loaded all notes, which idguard
 * cannot see.
 */
export async function strayNotices(site: Site, index: NoteIndex): Promise<Advice[]> {
  const [stray] = await index.strayFiles();
  const details = stray && strayFile(stray);
  return details ? [adviceToRun(site, `${details.message}. To fix that, run`, FIX)] : [];
}

/** Explains a matched external: key. Gerrit's log quotes it when it blocks a login, and may be the only clue. */
export function externalKeyNotices(site: Site, matches: StoredId[]): Advice[] {
  const held = site.logins.sendsExternalId ? matches.filter(({ key }) => key.startsWith(EXTERNAL_SCHEME)) : [];
  return held.map(({ key, account }) => {
    const text = `a login that sends this ID in auth.httpExternalIdHeader fails unless its login name belongs to account ${account}`;
    const { text: fixText, commands } = externalKeyConflictAdvice(site, key, account);
    return new Advice(`${text}. To fix such a login: ${fixText}`, ...commands);
  });
}

/** Says why the web login is shown for another name than the one that was looked up. */
export function loginNameNotices(site: Site, logins: LoginLookup[], text = ''): Advice[] {
  const attributes = site.logins.otherLoginAttributes;
  const isUsername = logins.some(({ way, name }) => way === 'ssh' && name === nameOf(text));
  const stored = logins.find(({ way, name }) => way === 'web' && name !== nameOf(text));
  if (attributes.length === 0 || !isUsername || !stored) return [];
  return [
    new Advice(
      `ldap.accountPattern finds people by their ${attributes.join(' or ')}, which may differ from their username. The account's login name is ${quote(stored.name)}, and a web login under another name does not lead to it. idguard cannot tell whether the directory still has that name. If the person types something else, look that up`,
    ),
  ];
}

export const unreadableFileNotices = (state: SiteState, shown: number[]): Advice[] =>
  shown.flatMap((account) =>
    unreadableFiles(state.settingsOf(account) ?? {}).map(
      ({ file, problem }) =>
        new Advice(
          `the file ${file} on ${userRef(account)} cannot be parsed (${problem}), so it may not be shown in full, and a merge cannot copy settings`,
        ),
    ),
  );

/**
 * Reports accounts with a second login name. Only the admin can know which name the directory has, so the advice
 * assumes that it is the one that was looked up.
 */
export function secondLoginNotices({ site, notes }: RelatedNotes, shown: number[], text = ''): Advice[] {
  const own = notes.filter((note) => shown.includes(accountOf(note)));
  const context = site.ruleContext(site.mode, () => undefined);
  return groupFaults(own, context)
    .filter(({ rule }) => rule === 'second-login' && site.isOn(rule))
    .map(({ message, notes: logins }) => {
      const [current, others] = partition(
        logins.filter(isReadable),
        ({ content }) => foldedName(content.key) === foldedName(text),
      );
      if (current.length === 0) return new Advice(`${message}. To fix that, look up the name that the directory has`);
      const removals = others.map((note) => idguardCommand(site, keyRemoval(note)));
      return new Advice(
        `${message}. If the directory has the name ${quote(nameOf(text))}, keep only that one`,
        ...removals,
      );
    });
}
