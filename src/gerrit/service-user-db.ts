import { compact, once } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { appendLines, ConfigText } from '../config/config-text.js';
import { formatSubsection, formatValue, type Section } from '../config/syntax.js';
import { parseInteger, subsectionsOf, valuesOf } from '../config/values.js';
import { lowerCase } from './key.js';
import { isUsername, nameIn, type ReadableNote, type Unreadable } from './note.js';
import { parseStoredConfig } from './unreadable.js';

/** Who may manage a service user. The plugin also requires one of them to be active. */
export interface ServiceUserOwners {
  entry: string;
  /** Older entries have no creator. */
  creator: number | undefined;
  /** The username of the account that created it. The plugin only shows that. */
  createdBy?: string;
  /** The UUID of a group. */
  owner: string | undefined;
}

export const SERVICE_USER_DB = 'serviceuser.db';

function entriesIn(sections: Section[]): ServiceUserOwners[] {
  const sectionsByName = groupBy(sections, ({ subsection }) => subsection);
  return subsectionsOf(sections, 'user').map((entry) => {
    const value = (name: string): string | undefined =>
      valuesOf(sectionsByName.get(entry) ?? [], 'user', entry, name).at(-1) || undefined;
    const creator = parseInteger(value('creatorId') ?? '');
    return { entry, creator, createdBy: value('createdBy'), owner: value('owner') };
  });
}

/** A serviceuser.db. It has no entries if it cannot be read. */
export class ServiceUsers {
  readonly bytes: Buffer;
  /** What the rules check. */
  readonly db: { names: string[] } | Unreadable;
  readonly whyUnread: string | undefined;
  readonly entries: ServiceUserOwners[];
  readonly names: string[];
  private readonly byName = once(() => new Map(this.entries.map((owners) => [owners.entry, owners])));
  private readonly lowerCaseNames = once(() => new Set(this.names.map(lowerCase)));

  constructor(stored: Buffer | Unreadable | { unavailable: string } = Buffer.alloc(0)) {
    this.bytes = Buffer.isBuffer(stored) ? stored : Buffer.alloc(0);
    const sections = 'problem' in stored ? stored : parseStoredConfig(this.bytes);
    if ('problem' in sections) this.whyUnread = `${SERVICE_USER_DB} cannot be read: ${sections.reason}`;
    if ('unavailable' in stored) this.whyUnread = stored.unavailable;
    this.entries = 'problem' in sections ? [] : entriesIn(sections);
    this.names = this.entries.map(({ entry }) => entry);
    this.db = 'problem' in sections ? sections : { names: this.names };
  }

  has(name: string): boolean {
    return this.byName().has(name);
  }

  hasInAnyCase(name: string): boolean {
    return this.lowerCaseNames().has(lowerCase(name));
  }

  /** The plugin finds the entry of an account with these notes by the exact spelling of its username. */
  of(notes: ReadableNote[]): ServiceUserOwners | undefined {
    return compact(notes.filter(isUsername).map((note) => this.byName().get(nameIn(note))))[0];
  }
}

/** The lines of a new entry, with one character for each byte. */
export function newEntryBody(creator: { name: string; account: number }, owner: string | undefined): string {
  const lines = compact([
    `\tcreatorId = ${creator.account}\n`,
    `\tcreatedBy = ${formatValue(creator.name)}\n`,
    owner && `\towner = ${formatValue(owner)}\n`,
    `\tcreatedAt = ${new Date().toUTCString().replace('GMT', '+0000')}\n`,
  ]);
  return Buffer.from(lines.join('')).toString('latin1');
}

/** Returns the lines of each entry by name, with one character for each byte. The file must have valid syntax. */
export function entryBodies(file: Buffer): Map<string, string> {
  const text = new ConfigText(file);
  return new Map(new ServiceUsers(file).names.map((name) => [name, text.bodyOf('user', name)]));
}

export const withoutCreator = (body: string): string => body.replace(/^[ \t]*creatorId\b.*\n/gim, '');

/** The entry gets the line endings of the file. */
export function appendEntry(file: Buffer, name: string, body: string): Buffer {
  const start = appendLines(file, [`[user ${formatSubsection(name)}]`]);
  return Buffer.concat([start, Buffer.from(start.at(-2) === 0x0d ? body.replace(/\r?\n/g, '\r\n') : body, 'latin1')]);
}

/** Builds a serviceuser.db that has only an empty entry for each name. */
export const serviceUserDbOf = (names: string[]): Buffer =>
  Buffer.from(names.map((name) => `[user ${formatSubsection(name)}]\n`).join(''));
