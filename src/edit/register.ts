import { findUsernames, type Usernames } from '../check/all-users.js';
import { findServiceUserDb, readServiceUserBytes } from '../check/service-users.js';
import { CannotRun } from '../errors.js';
import { nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { appendServiceUser, parseServiceUserDb, SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { Unreadable } from '../gerrit/unreadable.js';
import { FILE_MODE, formatTree, readTree } from '../git/tree.js';
import { preferSpelling } from '../notes/note.js';
import { describeNote } from '../rules/fault.js';
import { listSome, quote, show } from '../text.js';
import { Refusal } from './result.js';
import type { EditSession, Plan } from './session.js';

export interface Registration {
  name: string;
  creator: string;
  owner: string | undefined;
}

function storedUser(usernames: Usernames, typed: string): { name: string; account: number } {
  const variants = usernames(typed);
  const [note, ...others] = preferSpelling(variants, typed);
  if (!note) throw new Refusal(`no account has the username ${quote(typed)}`);
  if (others.length > 0)
    throw new Refusal(`${quote(typed)} is ambiguous: there are ${listSome(variants, describeNote)}`);
  return { name: nameOf(note.content.key), account: note.content.account };
}

const unreadable = ({ reason }: Unreadable): Refusal => new Refusal(`${SERVICE_USER_DB} cannot be read: ${reason}`);

export async function planRegistration({ workspace, draft, tree }: EditSession, request: Registration): Promise<Plan> {
  const { owner } = request;
  if (owner !== undefined && (show(owner) !== owner || !/^([0-9a-f]{40}|\w+:.+)$/.test(owner))) {
    throw new CannotRun(`--owner takes a group UUID (40 hex digits, or such as ldap:...), not ${quote(owner)}`);
  }
  const usernames = await findUsernames(workspace, [request.name, request.creator]);
  if ('unavailable' in usernames) throw new CannotRun(usernames.unavailable);
  const user = storedUser(usernames, request.name);
  const creator = storedUser(usernames, request.creator);

  const entry = await findServiceUserDb(draft, tree);
  const bytes = await readServiceUserBytes(draft, entry);
  if (!Buffer.isBuffer(bytes)) throw unreadable(bytes);
  const db = parseServiceUserDb(bytes);
  if ('problem' in db) throw unreadable(db);
  const existing = db.names.find((name) => lowerCase(name) === lowerCase(user.name));
  if (existing !== undefined) throw new Refusal(`${quote(user.name)} is already registered, as ${quote(existing)}`);

  const fields = { name: user.name, creatorId: creator.account, createdBy: creator.name, owner, createdAt: new Date() };
  const extended = appendServiceUser(bytes, fields);
  const reread = parseServiceUserDb(extended);
  if ('problem' in reread || !reread.names.includes(user.name)) {
    throw new Refusal(`a new entry would be misread: ${SERVICE_USER_DB} ends in an unfinished line, or is not UTF-8`);
  }
  const others = (await readTree(draft, tree)).filter(({ name }) => name !== SERVICE_USER_DB);
  const file = { name: SERVICE_USER_DB, mode: entry?.mode ?? FILE_MODE, oid: draft.add('blob', extended) };
  return {
    tree: draft.add('tree', formatTree([...others, file])),
    message: `Register the service user ${show(user.name)}`,
    changes: [{ action: 'register', key: user.name, account: user.account, from: null, to: SERVICE_USER_DB }],
  };
}
