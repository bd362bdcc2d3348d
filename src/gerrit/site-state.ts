// The one model of a site's notes and accounts. site/stored-state.ts loads it from a repository, and an edit works on a
// `Draft`, which lies over it.

import { append, distinct, flatMap } from '../base/collections.js';
import { displayPath } from '../base/messages.js';
import type { Account, StoredAccount } from './account.js';
import type { SettingsFiles } from './account-settings.js';
import { convertedToUtf8 } from './external-id.js';
import { emailReservedBy, FINAL_MODES, lowerCase, type Mode, nameLink, nameSchemeOf, newKeysFor } from './key.js';
import { byPath, isWebLogin, type Note, type NoteWithId, type ReadableNote } from './note.js';
import { hasWellFormedPath, isExternalId, isHidden, noteIdInMode, validNoteIdsOf } from './placement.js';

/** `recodable` finds the notes of an account that Gerrit cannot read because of their encoding. */
const LINK_KINDS = ['id', 'name', 'email', 'account', 'recodable'] as const;
export type LinkKind = (typeof LINK_KINDS)[number];

/** A value by which notes are found. A file without a note ID has its path instead. */
export type Link = [kind: LinkKind, value: string | number];

function nameLinkOf({ content }: ReadableNote): string {
  content.name ??= nameLink(content.key);
  return content.name;
}

const VALUE_BY_KIND: Record<LinkKind, (note: Note) => Link[1] | undefined> = {
  id: ({ entry }) => entry.id ?? displayPath(entry.path),
  name: (note) => (isExternalId(note) ? nameLinkOf(note) : undefined),
  email: (note) => (isExternalId(note) ? note.content.email?.toLowerCase() : undefined),
  account: (note) => (isExternalId(note) ? note.content.account : undefined),
  recodable: ({ content }) => ('problem' in content ? content.recoded?.account : undefined),
};

/** The one definition of which notes belong together: those that have one of these links in common. */
export function linksOf(note: Note): Link[] {
  const links: Link[] = [['id', VALUE_BY_KIND.id(note) as string]];
  const { content } = convertedToUtf8(note);
  if ('problem' in content) return links;
  links.push(['name', nameLink(content.key)], ['account', content.account]);
  for (const mode of FINAL_MODES) links.push(['id', noteIdInMode(content, mode)]);
  for (const email of distinct([content.email, emailReservedBy(content.key)]))
    links.push(['email', email.toLowerCase()], ['name', nameLink(`mailto:${email}`)]);
  return links;
}

/** Hidden notes, and notes under the wrong note ID, are included. A `LoginSite` shows what Gerrit finds. */
export abstract class SiteState {
  /** `below` has the accounts, unless this state has its own. */
  constructor(private readonly below?: SiteState) {}

  /** The caller must not change the result. */
  abstract find(kind: LinkKind, value: Link[1]): readonly Note[];

  /** Undefined if the account's ref is not available. The same holds for `settingsOf`. */
  account(account: number): StoredAccount | undefined {
    return this.below?.account(account);
  }

  settingsOf(account: number): SettingsFiles | undefined {
    return this.below?.settingsOf(account);
  }

  /** Undefined where that cannot be known. */
  exists(account: number): boolean | undefined {
    return this.below?.exists(account);
  }

  /** False if it is known that every note is under a note ID of its own key. */
  get mayHaveMisfiledNotes(): boolean {
    return true;
  }

  configOf(account: number): Account | undefined {
    return this.account(account)?.config;
  }

  /** An account whose state is not known counts as active, unless it does not exist. */
  isActive(account: number): boolean {
    return this.configOf(account)?.isActive ?? this.exists(account) !== false;
  }

  isInactive(account: number): boolean {
    return this.configOf(account)?.isActive === false;
  }

  at(id: string): readonly Note[] {
    return this.find('id', id);
  }

  /** `path` is in the form of `displayPath`. A damaged tree can have a path twice. */
  atPath(path: string): Note[] {
    const id = path.replaceAll('/', '').toLowerCase();
    return flatMap(distinct([path, id]), (each) => this.at(each)).filter(
      ({ entry }) => displayPath(entry.path) === path,
    );
  }

  ofAccount(account: number): ReadableNote[] {
    return this.find('account', account) as ReadableNote[];
  }

  hasWebLogin(account: number): boolean {
    return this.ofAccount(account).some(isWebLogin);
  }

  /** The notes with this email address in any case. */
  withEmail(email: string): ReadableNote[] {
    return this.find('email', email.toLowerCase()) as ReadableNote[];
  }

  /** The notes that have the `nameLink` of this key. */
  withNameOf(key: string): ReadableNote[] {
    return this.find('name', nameLink(key)) as ReadableNote[];
  }

  /** The notes that have this key in any case. */
  spelledLike(key: string): ReadableNote[] {
    const scheme = nameSchemeOf(key);
    const isAlike = ({ content }: ReadableNote): boolean =>
      content.key === key ||
      (!(scheme && content.scheme && scheme !== content.scheme) && lowerCase(content.key) === lowerCase(key));
    return this.withNameOf(key).filter(isAlike);
  }

  /** The notes that have this username in any case, and a path of the right form. */
  usernamesLike(name: string): ReadableNote[] {
    return this.spelledLike(`username:${name}`).filter(hasWellFormedPath);
  }

  /** The `username:` and `gerrit:` notes of a name, in any case. */
  named(name: string): ReadableNote[] {
    return flatMap(newKeysFor(name), (key) => this.spelledLike(key));
  }

  /** The other files with the content of this note, under the note IDs where Gerrit finds them. */
  liveCopiesOf(note: ReadableNote, mode: Mode): NoteWithId[] {
    const ids = validNoteIdsOf(note.content, mode).filter((id) => id !== note.entry.id || isHidden(note));
    return flatMap(ids, (id) => this.at(id)).filter(
      (each) => each.entry.oid === note.entry.oid && !isHidden(each),
    ) as NoteWithId[];
  }

  /** The notes with these links, and all that are related to them, directly or through others. */
  related(start: Link[]): Note[] {
    const notes = new Map<string, Note>();
    const seen = new Set<string>();
    const links = [...start];
    for (const [kind, value] of links) {
      if (seen.size === seen.add(`${kind} ${value}`).size) continue;
      for (const note of this.find(kind, value))
        if (notes.size < notes.set(note.entry.path, note).size) links.push(...linksOf(note));
    }
    return [...notes.values()].sort(byPath);
  }
}

/** A map for each kind of link. */
export class LinkMap<T> {
  private readonly maps = LINK_KINDS.map(() => new Map<Link[1] | undefined, T>());

  of(kind: LinkKind): Map<Link[1] | undefined, T> {
    return this.maps[LINK_KINDS.indexOf(kind)] as Map<Link[1] | undefined, T>;
  }

  /** Deletes the values by which the note is found. */
  forget(note: Note): void {
    for (const kind of LINK_KINDS) if (this.of(kind).size > 0) this.of(kind).delete(VALUE_BY_KIND[kind](note));
  }
}

/** So many notes need no index. */
export const FEW_NOTES = 16;

/** Notes in memory. Each kind of link is indexed when it is first asked for. */
export class NoteSet extends SiteState {
  private readonly indexes: Partial<Record<LinkKind, { groups: Map<Link[1] | undefined, Note[]>; size: number }>> = {};

  /** Notes may be appended to the array later. */
  constructor(
    readonly notes: Note[] = [],
    below?: SiteState,
  ) {
    super(below);
  }

  find(kind: LinkKind, value: Link[1]): Note[] {
    const { notes } = this;
    const valueIn = VALUE_BY_KIND[kind];
    if (notes.length <= FEW_NOTES) return notes.filter((note) => valueIn(note) === value);
    this.indexes[kind] ??= { groups: new Map(), size: 0 };
    const index = this.indexes[kind];
    for (; index.size < notes.length; index.size++)
      append(index.groups, valueIn(notes[index.size] as Note), notes[index.size]);
    return index.groups.get(value) ?? [];
  }
}

/** Remembers the results of another state, which may be slow, and may return new objects for the same notes. */
export class CachedState extends SiteState {
  private readonly results = new LinkMap<Note[]>();
  private readonly byPath: Map<string, Note>;

  constructor(
    private readonly source: SiteState,
    known: readonly Note[],
  ) {
    super(source);
    this.byPath = new Map(known.map((note) => [note.entry.path, note]));
  }

  override get mayHaveMisfiledNotes(): boolean {
    return this.source.mayHaveMisfiledNotes;
  }

  find(kind: LinkKind, value: Link[1]): Note[] {
    const known = this.results.of(kind).get(value);
    if (known) return known;
    const notes = this.source.find(kind, value).map((note) => {
      const first = this.byPath.get(note.entry.path);
      if (!first) this.byPath.set(note.entry.path, note);
      return first ?? note;
    });
    this.results.of(kind).set(value, notes);
    return notes;
  }
}

export const linkOfAccount = (account: number): Link => ['account', account];
export const linkOfKey = (key: string): Link => ['name', nameLink(key)];
export const linkOfEmail = (email: string): Link => ['email', email.toLowerCase()];
