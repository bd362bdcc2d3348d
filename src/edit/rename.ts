import { serviceUserDbIn } from '../check/service-users.js';
import { findTarget } from '../check/targets.js';
import { distinct } from '../collections.js';
import { CannotRun } from '../errors.js';
import { formatSubsection, parseConfig } from '../gerrit/config-syntax.js';
import { decodeReplacing } from '../gerrit/encoding.js';
import { SECTION } from '../gerrit/external-id.js';
import { NAME_SCHEMES, nameOf, nameSchemeOf, noteId } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { repositoryAt } from '../git/location.js';
import { readContent } from '../git/objects.js';
import { withRepository } from '../git/repository.js';
import { LIMITS } from '../limits.js';
import { notesSpelledLike } from '../lookup/lookup.js';
import { preferSpelling, type ReadableNote } from '../notes/note.js';
import { byScheme } from '../rules/clash-rules.js';
import { describeAt, describeNote } from '../rules/fault.js';
import { listSome, quote, show } from '../text.js';
import { siblingDir, type Workspace } from '../workspace.js';
import { applyMoves, type Move, sortMoves } from './moves.js';
import { Refusal } from './result.js';
import type { EditSession, Plan } from './session.js';

async function notesOfName({ index, tree }: EditSession, name: string): Promise<ReadableNote[]> {
  const notes: ReadableNote[] = [];
  for (const scheme of NAME_SCHEMES) notes.push(...(await notesSpelledLike(index, tree, `${scheme}:${name}`)));
  return notes;
}

/** The notes of the one account that the name stands for. Its exact spelling goes before any other. */
function chooseNotes(notes: ReadableNote[], name: string): ReadableNote[] {
  const candidates = preferSpelling(notes, name);
  const usernames = candidates.filter(({ content }) => nameSchemeOf(content.key) === 'username');
  const [account, ...others] = distinct(
    (usernames.length > 0 ? usernames : candidates).map(({ content }) => content.account),
  );
  if (account === undefined) throw new Refusal(`no account has the name ${quote(name)}`);
  const chosen = byScheme(notes.filter(({ content }) => content.account === account)).map((ofScheme) =>
    preferSpelling(ofScheme, name),
  );
  if (others.length > 0 || chosen.some((ofScheme) => ofScheme.length > 1)) {
    throw new Refusal(`${quote(name)} is ambiguous: there are ${listSome(notes, describeAt)}`);
  }
  return chosen.flat();
}

/** Changes the section headers alone, so that every other byte stays. */
function withKey(bytes: Buffer, oldKey: string, newKey: string): Buffer {
  const lines = bytes.toString('latin1').split('\n');
  const quoted = Buffer.from(formatSubsection(newKey)).toString('latin1');
  for (const { name, subsection, line } of parseConfig(decodeReplacing(bytes))) {
    if (name !== SECTION || subsection !== oldKey) continue;
    lines[line - 1] = (lines[line - 1] ?? '').replace(/"(?:[^"\\]|\\.)*"/s, () => quoted);
  }
  return Buffer.from(lines.join('\n'), 'latin1');
}

async function serviceUserNotices(workspace: Workspace, name: string): Promise<string[]> {
  const location = repositoryAt(siblingDir(workspace, 'allProjects'));
  const db =
    location &&
    (await withRepository(location, async (allProjects) => {
      const target = await findTarget(allProjects, CONFIG_REF);
      return target && serviceUserDbIn(allProjects.objects, target.commit.tree);
    }));
  if (!db || 'problem' in db) {
    return [
      `${SERVICE_USER_DB} in All-Projects could not be read, and may name ${quote(name)}. If so, rename that entry too`,
    ];
  }
  const entries = db.names.filter((entry) => lowerCase(entry) === lowerCase(name));
  return entries.map(
    (entry) => `${SERVICE_USER_DB} in All-Projects names ${quote(entry)}. If it is this account, rename that entry too`,
  );
}

export async function planRename(session: EditSession, oldText: string, newText: string): Promise<Plan> {
  const [oldName = '', newName = ''] = [oldText, newText].map((text) => (nameSchemeOf(text) ? nameOf(text) : text));
  if (newName === '' || newName !== newName.trim() || show(newName) !== newName) {
    throw new CannotRun(
      `${quote(newName)} is no usable name: it is empty, too long, or has outer spaces or control characters`,
    );
  }
  const notes = chooseNotes(await notesOfName(session, oldName), oldName);
  const stays = (other: ReadableNote): boolean => !notes.some(({ entry }) => entry.path === other.entry.path);
  const clashes = ({ content: other }: ReadableNote): boolean =>
    notes.some(
      ({ content }) => content.account !== other.account || nameSchemeOf(content.key) === nameSchemeOf(other.key),
    );
  const holders = (await notesOfName(session, newName)).filter(stays).filter(clashes);
  if (holders.length > 0)
    throw new Refusal(`the name ${quote(newName)} is taken by ${listSome(holders, describeNote)}`);

  const moves: Move[] = [];
  for (const note of notes) {
    const { entry, content } = note;
    const newKey = `${nameSchemeOf(content.key)}:${newName}`;
    if (newKey === content.key) continue;
    const bytes = await readContent(session.draft, entry.oid, 'blob', LIMITS.noteBytes);
    const oid = session.draft.add('blob', withKey(bytes, content.key, newKey));
    moves.push({ action: 'rename', note, id: noteId(newKey, session.mode), oid, newKey });
  }
  const { possible, blocked } = await sortMoves(session, moves);
  if (blocked[0]) throw new Refusal(`the new key would overwrite ${describeAt(blocked[0][1])}`);
  return {
    ...(await applyMoves(session, possible)),
    message: `Rename ${show(oldName)} to ${newName}`,
    notices: moves.length > 0 ? await serviceUserNotices(session.workspace, oldName) : [],
  };
}
