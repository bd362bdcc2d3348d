// Reports what works again after a repair, in cases that the comparison of the accounts' own logins does not show.

import { distinct, flatMap } from '../../../base/collections.js';
import { displayPath, quote } from '../../../base/text.js';
import { attemptsOf } from '../../../gerrit/login/attempts.js';
import { compareLogins } from '../../../gerrit/login/compare.js';
import { describeChanges } from '../../../gerrit/login/effects.js';
import { EXTERNAL_SCHEME } from '../../../gerrit/login/external-id-header.js';
import { describeNote, isReadable, isWebLogin, type ReadableNote } from '../../../gerrit/note.js';
import { isHidden, isStray } from '../../../gerrit/placement.js';
import type { Draft, NoteEdit } from '../../act/draft.js';
import type { BeforeAndAfter } from './comparison.js';

/** Describes the logins that failed because this note's account does not exist, and that now succeed. */
function unblockedLogins(sites: BeforeAndAfter, note: ReadableNote): string[] {
  const { account } = note.content;
  if (sites.before.account(account) !== 'missing') return [];
  const changes = compareLogins(sites, account, attemptsOf(sites.before, [note], isWebLogin));
  return describeChanges(changes.filter(({ login }) => login.outcome !== 'refused')).map(({ message }) => message);
}

function confirmationsOf(sites: BeforeAndAfter, { action, before: note, after: result }: NoteEdit): string[] {
  if (!note) return [];
  if (isStray(note)) return [`the file ${quote(displayPath(note.entry.path))} can no longer make logins fail`];
  if (!isReadable(note)) return [];
  if (isHidden(note) && result) return [`Gerrit now finds ${describeNote(note)} after a restart too`];
  if (action !== 'remove' && action !== 'remove-email') return [];

  const { key, email, account } = note.content;
  const isClosed = sites.survivorOf(account) !== account;
  const freesAddress = email && (action === 'remove-email' || key === `mailto:${email}`);
  if (freesAddress && !isClosed && sites.after.withEmail(email).every((each) => each.content.account !== account))
    return [`account ${account} no longer blocks a login that sends the email address ${quote(email)}`];
  if (key.startsWith(EXTERNAL_SCHEME) && sites.after.context.logins.sendsExternalId && !sites.after.find(key))
    return [`account ${account} no longer blocks a login that sends the external ID ${quote(key)}`];
  return unblockedLogins(sites, note);
}

export const confirmations = (sites: BeforeAndAfter, { noteEdits }: Draft): string[] =>
  distinct(flatMap(noteEdits, (edit) => confirmationsOf(sites, edit)));
