import { quote } from '../../base/text.js';
import { emailsOf } from '../../gerrit/account.js';
import { isLoginKey, nameOf, nameSchemeOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { Mode } from '../../gerrit/mode.js';
import { describeNote, isUsername, type ReadableNote } from '../../gerrit/note.js';
import { departures } from './dependents.js';
import type { Draft } from './draft.js';

/** The note that Gerrit finds for a key, going by keys alone: the notes may yet be refiled for this mode. */
function noteFor(draft: Draft, key: string, mode: Mode): ReadableNote | undefined {
  const variants = draft.spelledLike(key);
  const isFolded = mode !== 'case-sensitive' && nameSchemeOf(key) !== undefined;
  return variants.find(({ content }) => content.key === key) ?? (isFolded ? variants[0] : undefined);
}

function landing(draft: Draft, { content: { key, account, email } }: ReadableNote, mode: Mode): string {
  const scheme = nameSchemeOf(key);
  const asked = scheme && draft.stored.context.lowerCasedSchemes.includes(scheme) ? lowerCase(key) : key;
  const reached = noteFor(draft, asked, mode)?.content.account;
  if (reached === account) return 'still reaches this account';
  if (reached !== undefined) {
    return draft.accounts.get(reached)?.isActive === false
      ? `fails, as account ${reached} is inactive`
      : `enters account ${reached}`;
  }
  const username = scheme === 'gerrit' ? noteFor(draft, `username:${nameOf(asked)}`, mode) : undefined;
  if (username) return `fails, as ${describeNote(username)} has the name`;
  const isEmailTaken = email !== undefined && emailsOf(draft.ofAccount(account)).includes(email);
  return isEmailTaken
    ? `fails if it brings the email ${quote(email)}, and else makes a new, empty account`
    : 'makes a new, empty account';
}

/** Says what becomes of the logins that lose their key. The directory or provider goes on supplying the old one. */
export function noticeNextLogins(draft: Draft, mode: Mode): void {
  for (const { original, latest } of departures(draft)) {
    const { key, account } = original.content;
    if (!isLoginKey(key) || latest?.key === key || draft.ofAccount(account).some(({ content }) => content.key === key))
      continue;
    if (!isUsername(original)) {
      const [now, later] = [landing(draft, original, mode), landing(draft, original, 'case-insensitive')];
      const afterwards = now === later ? '' : `. After a migration to case-insensitive usernames, it ${later}`;
      draft.notice(`the next login as ${quote(key)}, which was account ${account}, ${now}${afterwards}`);
      continue;
    }
    const left = draft.ofAccount(account);
    const webKey = left.find(({ content }) => nameSchemeOf(content.key) === 'gerrit');
    if (!webKey || left.some(isUsername)) continue;
    draft.notice(
      `account ${account} keeps ${quote(webKey.content.key)}. Its next web login writes the username again (not in Gerrit 3.5), or fails if another account has it`,
    );
  }
}
