import { compact, once, sortBy } from 'es-toolkit';
import { type Edit, keyRemoval, pathRemoval } from '../../advice/edit.js';
import { ConfigText } from '../../config/config-text.js';
import { decodeReplacing } from '../../config/encoding.js';
import { emailsOf } from '../../gerrit/account.js';
import { formatExternalId, NOTE_SECTION } from '../../gerrit/external-id.js';
import { prefixOf } from '../../gerrit/key.js';
import { describeAt, describeNote, isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { filedUnder, hasId, isInPlace, properId } from '../../gerrit/placement.js';
import { isAllowedEmail } from '../../rules/unknown-email-tld.js';
import type { Draft } from '../act/draft.js';
import { addressBrought, isStill, type Pair, takenBack, type Values } from './pairs.js';

/** At such a file a running Gerrit refuses every login, or loses notes. */
export const harmsRunningGerrit = ({ entry }: Note): boolean =>
  entry.id === undefined || ['repeated', 'blocking'].includes(entry.visibility.kind);

const isVisible = (note: Note): boolean => hasId(note) && note.entry.visibility.kind === 'visible';

/** Where a deleted note comes back to, unless it is to stay away. */
function restorable(draft: Draft, note: Note, isGerritRunning: boolean): Note | undefined {
  const { entry } = note;
  if (entry.visibility.kind !== 'repeated' && !(isGerritRunning && harmsRunningGerrit(note)))
    return { ...note, entry: { ...entry } };
  const id = properId(note, draft.mode);
  if (id !== undefined && draft.at(id).length === 0) return filedUnder(note, id);
  draft.notice(`${describeAt(note)} is not put back, as it could stop logins on a running Gerrit`);
  return undefined;
}

function withValues(draft: Draft, note: ReadableNote, { key, account, email, password }: Values): Note {
  const now = note.content;
  const text = new ConfigText(draft.bytesOf(note), decodeReplacing);
  if (account !== now.account) text.set(NOTE_SECTION, now.key, 'accountId', String(account));
  if (email !== now.email) text.set(NOTE_SECTION, now.key, 'email', email);
  if (password !== now.password) text.set(NOTE_SECTION, now.key, 'password', password);
  if (key !== now.key) text.renameSection(NOTE_SECTION, now.key, key);
  return draft.newNote(text.bytes, note);
}

/** Says what became of a note that the edit wrote, and what puts it back as it was. */
function objectionToLoss(draft: Draft, set: Note, written: ReadonlySet<string | undefined>): [string, Edit?] {
  if (!isReadable(set)) return [`${describeAt(set)} has changed since. Put it back as the edit left it`];
  const { key, account, email } = set.content;
  const subject = describeNote(set);
  const holder = draft.spelledLike(key).find(({ content }) => content.key === key)?.content.account;
  if (holder === account) return [`${subject} has been refiled since. Undo that edit first`];
  if (holder !== undefined)
    return [`${subject} is on account ${holder} now. To give it back`, { kind: 'move', keys: [key], account }];
  const renamed = draft
    .ofAccount(account)
    .find(({ content }) => prefixOf(content.key) === prefixOf(key) && !written.has(content.key));
  if (!renamed) return [`${subject} is gone. To add it again`, { kind: 'add', key, account, email }];
  return [
    `${subject} is gone, and there is ${describeNote(renamed)}. If it was renamed, to change that back`,
    { kind: 'rename', from: renamed.content.key, to: key, account },
  ];
}

function removalOf(holder: Note): Edit {
  if (!isReadable(holder)) return pathRemoval(holder);
  const { key, account, scheme } = holder.content;
  return scheme ? { kind: 'rename', from: key, to: `${key}-${account}`, account } : keyRemoval(holder);
}

/** An address outlives the key that a login has written it into. */
function keepAddresses(draft: Draft, brought: Map<string, number>): void {
  const held = once(() => new Set(emailsOf([...draft.notes].filter(isReadable))));
  for (const [email, account] of brought) {
    const key = `mailto:${email}`;
    if (!held().has(email) && draft.spelledLike(key).length === 0 && isAllowedEmail(email, draft.stored.context))
      draft.add('add', draft.newNote(formatExternalId(key, account, email)));
  }
}

/** What is back already is left alone. What cannot be taken back becomes an objection. */
export function undoNotes(draft: Draft, pairs: Pair[], isGerritRunning: boolean): void {
  const files = new Map(draft.stored.notes.map((note) => [note.entry.path, note]));
  const present = (note: Note): Note | undefined =>
    (hasId(note) ? draft.at(note.entry.id) : compact([files.get(note.entry.path)])).find((now) => isStill(now, note));
  const written = new Set(pairs.map(({ set }) => set?.content.key));
  const turns = pairs.flatMap(({ was, set }) => {
    const now = set && present(set);
    if (set && !now && was && !present(was)) draft.object(...objectionToLoss(draft, set, written));
    if (set && !now) return [];
    const back = was && set && now ? takenBack(was, set, now, (...given) => withValues(draft, ...given)) : was;
    const isAsItWas = now && back && isVisible(back) && back.entry.oid === now.entry.oid && isStill(now, back);
    return isAsItWas ? [] : { now, back, brought: set && now && addressBrought(set, now) };
  });

  const leaving = new Set(turns.map(({ now }) => now));
  function hasRoom(back: Note): boolean {
    const there = isVisible(back) ? draft.at(back.entry.id ?? '').filter(isInPlace) : [files.get(back.entry.path)];
    const holder = compact<Note | undefined>(there).find((other) => !leaving.has(other));
    if (holder && !isStill(holder, back) && holder.entry.oid !== back.entry.oid)
      draft.object(
        `${describeAt(back)} cannot come back, as ${describeAt(holder)} has taken its place. To make room`,
        removalOf(holder),
      );
    return !holder;
  }
  const comers: Note[] = [];
  const brought = new Map<string, number>();
  for (const { now, back, brought: email } of turns.map((turn) => ({
    ...turn,
    back: turn.back && hasRoom(turn.back) && turn.back,
  }))) {
    if (email && now && isReadable(now)) brought.set(email, now.content.account);
    // A note that only moved stays one note, which spares a migration all comparing.
    if (now && back && hasId(back) && isVisible(back) && back.content === now.content) draft.replace('move', now, back);
    else {
      if (now) draft.remove('remove', now);
      if (back) comers.push(back);
    }
  }
  for (const note of sortBy(comers, [harmsRunningGerrit])) {
    const back = restorable(draft, note, isGerritRunning);
    if (back && hasId(back)) draft.add('restore', back);
    else if (back) draft.restoreFile(back);
  }
  keepAddresses(draft, brought);
}
