import { CannotRun, listSome, quote, show, unicodeEscape } from '../../base/messages.js';
import { GROUP_REFS, isInternalGroup } from '../../gerrit/group.js';
import { lowerCase, nameOf } from '../../gerrit/key.js';
import { describeNote, nameIn, preferSpelling, type ReadableNote } from '../../gerrit/note.js';
import { newEntryBody, SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Draft } from '../draft/draft.js';
import type { DraftEntry } from '../draft/service-users.js';
import { Refusal } from '../refusal.js';
import { type EditDefinition, type EditNamed, EXAMPLE_SITE } from './command.js';
import { requireAccount, requireNotes, requireValidText } from './keys.js';

function storedUser(draft: Draft, typed: string): { name: string; account: number } {
  requireNotes(draft);
  const variants = draft.usernamesLike(typed);
  const [note, ...others] = preferSpelling(variants, typed);
  if (!note) throw new Refusal(`no account has the username ${quote(typed)}`);
  if (others.length > 0)
    throw new Refusal(`${quote(typed)} is ambiguous, because it matches ${listSome(variants, describeNote)}`);
  return { name: nameOf(note.content.key), account: note.content.account };
}

const JAVA_CLASSES: Record<string, string> = {
  Alpha: 'a-z',
  Lower: 'a-z',
  Upper: 'a-z',
  Digit: '0-9',
  Alnum: 'a-z0-9',
};

/**
 * Converts a Java regular expression. It translates the common syntax that JavaScript lacks, and throws an error for
 * any other such syntax instead of guessing.
 */
function javaPattern(pattern: string): RegExp {
  const source = pattern.replace(/\(\?i\)|\[(?:\\.|[^\]])*\]|\\p\{\w+\}|\\./g, (piece) => {
    const expanded = piece.replace(/\\p\{(\w+)\}/g, (whole, name: string) => JAVA_CLASSES[name] ?? whole);
    if (piece === '(?i)') return '';
    if (/^\\[^a-z\d]$/i.test(piece)) return unicodeEscape(piece.slice(1));
    return piece.startsWith('\\p') && expanded !== piece ? `[${expanded}]` : expanded;
  });
  try {
    return new RegExp(source, 'iu');
  } catch {
    throw new CannotRun(
      `idguard cannot read the pattern ${quote(pattern)} in plugin.serviceuser.block. Register the user through Gerrit instead`,
    );
  }
}

/**
 * Matches a `block` pattern as the serviceuser plugin does, ignoring case: as a regular expression to search for if it
 * starts with `^`, as a prefix if it ends with `*`, and otherwise as a whole name.
 */
function matchesBlockPattern(pattern: string, name: string): boolean {
  if (pattern.startsWith('^')) return javaPattern(pattern).test(name);
  const lowerPattern = lowerCase(pattern);
  const lowerName = lowerCase(name);
  return pattern.endsWith('*') ? lowerName.startsWith(lowerPattern.slice(0, -1)) : lowerName === lowerPattern;
}

/**
 * Returns the entry of serviceuser.db that has exactly this name, or refuses. Entries follow their usernames after the
 * last line of a plan, so the name may also be one that an earlier line has given to the entry's username.
 */
export function entryNamed(draft: Draft, name: string): string {
  const entries = draft.serviceUsers.spelledLike(name);
  const usernamesIn = (state: SiteState): ReadableNote[] =>
    state.spelledLike(`username:${name}`).filter((note) => nameIn(note) === name);
  const renamed = usernamesIn(draft)
    .map((note) => nameIn(draft.firstVersionOf(note)))
    .find((old) => old !== name && draft.serviceUsers.entries.has(old));
  if (renamed !== undefined && !entries.includes(name)) return renamed;
  if (renamed !== undefined && usernamesIn(draft.context.base).length > 0)
    throw new Refusal(
      `${quote(name)} is ambiguous, because the plan gives that service user's name to the service user ${quote(renamed)}. Put this line before the renames, with the name that the entry has today`,
    );
  if (entries.includes(name)) return name;
  const hint = entries.length > 0 ? `. Type it exactly as it is stored: ${listSome(entries, quote)}` : '';
  throw new Refusal(`${SERVICE_USER_DB} has no entry ${quote(name)}${hint}`);
}

/** A group that is not one of Gerrit's own has a UUID such as `ldap:...`. */
const isGroupUuid = (text: string): boolean => isInternalGroup(text) || /^\w+:./.test(text);

function uuidOfGroup({ context: { groups = [] } }: Draft, text: string): string {
  const uuid = groups.find(({ name }) => name === text)?.uuid ?? (isGroupUuid(text) ? text : undefined);
  if (uuid) return uuid;
  const similar = groups.filter(({ name }) => lowerCase(name) === lowerCase(text));
  const hint =
    similar.length > 0
      ? `Type it exactly as it is stored: ${listSome(similar, ({ name }) => quote(name))}`
      : 'Give the name or the UUID of a group';
  throw new Refusal(`All-Users has no group named ${quote(text)} under ${GROUP_REFS}. ${hint}`);
}

function handOver(draft: Draft, { name, creator: creatorName, owner }: EditNamed<'register'>): void {
  const entry = draft.serviceUsers.entries.get(entryNamed(draft, name)) as DraftEntry;
  if (creatorName !== undefined) {
    const { account } = storedUser(draft, creatorName);
    requireActiveCreator(draft, account);
    draft.serviceUsers.handOver(entry, account);
  }
  if (owner !== undefined) draft.serviceUsers.setOwner(entry, uuidOfGroup(draft, owner));
}

export function requireActiveCreator(draft: Draft, account: number): void {
  requireAccount(draft, account);
  if (draft.isInactive(account))
    throw new Refusal(`account ${account} is inactive, so it cannot take over a service user`);
}

function register(draft: Draft, { name, creator: creatorName = '', owner }: EditNamed<'register'>): void {
  const user = storedUser(draft, name);
  const creator = storedUser(draft, creatorName);
  const setting = (variable: string): string[] =>
    draft.context.site.config?.list('plugin', variable, 'serviceuser') ?? [];
  const block = setting('block').find((pattern) => matchesBlockPattern(pattern, user.name));
  if (block !== undefined)
    throw new Refusal(
      `the name ${quote(user.name)} is forbidden by the pattern ${quote(block)} of plugin.serviceuser.block in gerrit.config`,
    );
  const [existing] = draft.serviceUsers.spelledLike(user.name);
  if (existing !== undefined) throw new Refusal(`${quote(user.name)} is already registered, as ${quote(existing)}`);

  draft.serviceUsers.add(user.name, newEntryBody(creator, owner && uuidOfGroup(draft, owner)), user.account);
  if (draft.hasWebLogin(user.account))
    draft.notice(
      `account ${user.account} has a web login, so it may be a person's. The creator and the owners of a service user can give it SSH keys and passwords`,
    );
  if (setting('group').length === 0) return;
  draft.notice(
    `the serviceuser plugin adds new service users to ${listSome(setting('group'), quote)} (plugin.serviceuser.group). idguard does not, so add account ${user.account} yourself`,
  );
}

export const REGISTER: EditDefinition<'register'> = {
  help: {
    summary: 'register an account as a service user',
    examples: [
      `register BuildBot --creator admin --owner 'Build Team' ${EXAMPLE_SITE}`,
      `register BuildBot --hand-over --creator kim ${EXAMPLE_SITE}`,
    ],
    description:
      'Adds an entry for an existing account to serviceuser.db in All-Projects. With --hand-over, changes the creator or the owner of an entry.',
  },
  operands: ['<name>'],
  options: [
    { name: 'creator', value: '<name>', description: 'the username to record as its creator' },
    { name: 'owner', value: '<group>', description: 'the name or the UUID of the group that manages it' },
    { name: 'hand-over', description: 'change the entry of a service user that is already registered' },
  ],
  parse([name = ''], options) {
    const owner = options.optional('owner');
    if (owner !== undefined) requireValidText(owner);
    const isHandOver = options.flag('hand-over');
    const creator = isHandOver && owner ? options.optional('creator') : options.required('creator');
    return { kind: 'register', name, creator, owner, handOver: isHandOver };
  },
  summary: (edit) => `${edit.handOver ? 'Hand over' : 'Register'} the service user ${show(edit.name)}`,
  apply: (draft, edit) => (edit.handOver ? handOver : register)(draft, edit),
  repository: () => 'allProjects',
};

export const UNREGISTER: EditDefinition<'unregister'> = {
  help: {
    summary: 'delete the entry of a service user',
    examples: [`unregister BuildBot ${EXAMPLE_SITE}`],
    description: 'Deletes an entry from serviceuser.db in All-Projects. The account stays, and can still log in.',
    loses: "The service user's creator and owners can no longer manage it through the serviceuser plugin.",
  },
  operands: ['<name>'],
  options: [],
  parse: ([name = '']) => ({ kind: 'unregister', name }),
  summary: ({ name }) => `Unregister the service user ${show(name)}`,
  apply: (draft, { name }) => draft.serviceUsers.rename([[entryNamed(draft, name), undefined]]),
  repository: () => 'allProjects',
};
