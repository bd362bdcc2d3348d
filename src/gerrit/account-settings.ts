// The files of an account's ref that hold its SSH keys, its HTTP tokens and the projects that it watches.

import { compact, uniq, uniqBy } from 'es-toolkit';
import { flatMap, memoizeByObject } from '../base/collections.js';
import { count, listSome, quote } from '../base/messages.js';
import { appendLines, ConfigText } from '../config/config-text.js';
import { formatSubsection, formatValue, type Section } from '../config/syntax.js';
import { parseBoolean, subsectionsOf, valuesOf } from '../config/values.js';
import type { Unreadable } from './note.js';
import { passwordProblem } from './password.js';
import { parseStoredConfig } from './unreadable.js';

export const SSH_KEYS = 'authorized_keys';
export const TOKENS = 'tokens.config';
export const WATCHES = 'watch.config';
export const SETTINGS_FILES = [SSH_KEYS, TOKENS, WATCHES] as const;
export type SettingsFile = (typeof SETTINGS_FILES)[number];

export const PREFERENCES = 'preferences.config';
/** The files that Gerrit reads for a login, beside account.config. */
export const ACCOUNT_FILES = [...SETTINGS_FILES, PREFERENCES] as const;
export type AccountFile = (typeof ACCOUNT_FILES)[number];

/** The files that one account has, by name. */
export type SettingsFiles = Partial<Record<AccountFile | 'account.config', Buffer | Unreadable>>;

export const SETTING_NOUNS: Record<SettingsFile, string> = {
  [SSH_KEYS]: 'SSH key',
  [TOKENS]: 'HTTP token',
  [WATCHES]: 'watched project',
};

/** One SSH key, one token, or one filter of a watched project. */
export interface AccountSetting {
  /** Identifies the same setting on any account. For a token this is its hash, which must never be printed. */
  identity: string;
  /** The comment of a key, the ID of a token, or the name of a project. */
  name: string;
  /** The setting's lines in the file, without a section header. */
  lines: string[];
  /** Why Gerrit does not accept this key or token. It is still copied and deleted like any other. */
  whyRefused?: string;
}

interface ParsedFile {
  settings: AccountSetting[];
  /** Why the file, or a part of it, cannot be parsed. */
  problem?: string;
}

const SECTION_NAMES = { [TOKENS]: 'token', [WATCHES]: 'project' } as const;
/** Gerrit numbers the keys by their position in the file, so a deleted key leaves this line behind. */
const DELETED_KEY = '# DELETED';
/** Apart from `# EXPIRES`, a line that starts with a # is a deleted key, an invalid key or a comment. */
const KEY_LINE = /^(?:# EXPIRES (\S+) )?([^#\s]\S*)(?: (\S+))?(?: (.*))?/;
const KEY_FORM = /^(?:ssh|ecdsa|sk)-\S+ [A-Za-z\d+/=]+$/;

const INVALID_KEY = '# INVALID ';

function whyExpired(time: string | undefined): string | undefined {
  if (time && Number.isNaN(Date.parse(time))) return 'has an expiry time that cannot be read';
  return time && Date.parse(time) < Date.now() ? `expired on ${new Date(time).toISOString().slice(0, 10)}` : undefined;
}

/** A public key is a series of fields that each start with their length. The first is the key's type. */
function isWholeKey(base64: string): boolean {
  const key = Buffer.from(base64, 'base64');
  let end = 0;
  let fields = 0;
  for (; end + 4 <= key.length; fields++) end += 4 + key.readUInt32BE(end);
  return fields > 1 && end === key.length && /^[A-Za-z\d+/]+=*$/.test(base64);
}

function sshKeyOn(line: string): AccountSetting | undefined {
  const [, expiry, type, key = '', comment] = KEY_LINE.exec(line.trim()) ?? [];
  if (!type) return undefined;
  const whyRefused = isWholeKey(key)
    ? (whyExpired(expiry) ?? (expiry && 'has an expiry time, so Gerrit 3.14 takes it for a comment'))
    : 'is cut off, or is not one line of the form "TYPE KEY COMMENT"';
  return { identity: `${type} ${key}`, name: comment || type, lines: [line.trim()], whyRefused };
}

function parseSshKeys(bytes: Buffer): ParsedFile {
  const keys = bytes.toString().split(/\r?\n/).map(sshKeyOn);
  const bad = keys.findIndex((key) => key && !KEY_FORM.test(key.identity));
  return { settings: compact(keys), problem: bad < 0 ? undefined : `line ${bad + 1} is not an SSH key` };
}

const variableLine = (name: string, value: string): string => `\t${name} = ${formatValue(value)}`;

export const tokenOf = (name: string, hash: string, expiration?: string): AccountSetting => ({
  identity: hash,
  name,
  lines: compact([variableLine('hash', hash), expiration && variableLine('expiration', expiration)]),
  whyRefused: passwordProblem(hash) ? 'has a hash that cannot be decoded' : whyExpired(expiration),
});

function parseTokens(sections: Section[]): ParsedFile {
  const parsed: ParsedFile = { settings: [] };
  for (const id of subsectionsOf(sections, 'token')) {
    const [hash, expiration] = ['hash', 'expiration'].map((name) => valuesOf(sections, 'token', id, name).at(-1));
    if (hash) parsed.settings.push(tokenOf(id, hash, expiration));
    else parsed.problem ??= `the token ${quote(id)} has no hash`;
  }
  return parsed;
}

/** Each value is a filter and a list of events, as in `branch:main [NEW_CHANGES, ALL_COMMENTS]`. */
function parseWatches(sections: Section[]): ParsedFile {
  const parsed: ParsedFile = { settings: [] };
  for (const name of subsectionsOf(sections, 'project')) {
    for (const value of compact(valuesOf(sections, 'project', name, 'notify'))) {
      parsed.settings.push({ identity: `${name}\n${value}`, name, lines: [variableLine('notify', value)] });
      if (!/\[.*\]$/s.test(value)) parsed.problem ??= `a notify value of ${quote(name)} has no list of events`;
    }
  }
  return parsed;
}

export function parseSettings(files: SettingsFiles, file: AccountFile): ParsedFile {
  const content = files[file];
  if (content === undefined) return { settings: [] };
  if (!Buffer.isBuffer(content)) return { settings: [], problem: content.reason };
  if (file === SSH_KEYS) return parseSshKeys(content);
  const sections = parseStoredConfig(content);
  if ('problem' in sections) return { settings: [], problem: sections.reason };
  if (file === PREFERENCES) return { settings: [] };
  return file === TOKENS ? parseTokens(sections) : parseWatches(sections);
}

export const settingsIn = (files: SettingsFiles, file: AccountFile): AccountSetting[] =>
  parseSettings(files, file).settings;

/** The SSH keys and tokens that work, for comparing only. Every login that is tried asks for them, so they are cached. */
export const secretsIn = memoizeByObject((files: SettingsFiles) => {
  const working = (file: SettingsFile): string[] =>
    settingsIn(files, file).flatMap(({ identity, whyRefused }) => (whyRefused ? [] : identity));
  const hasTokens = settingsIn(files, TOKENS).length > 0 || syntaxErrorIn(files, TOKENS) !== undefined;
  return { sshKeys: working(SSH_KEYS), tokens: working(TOKENS), hasTokens, fatal: fatalErrorsIn(files)[0] };
});

/** Says what is wrong with each SSH key or token that Gerrit does not accept. */
export function refusedSecrets(files: SettingsFiles, file: typeof SSH_KEYS | typeof TOKENS): string[] {
  if (file === TOKENS)
    return compact([
      syntaxErrorIn(files, file) && `${file} cannot be parsed (${syntaxErrorIn(files, file)})`,
      ...settingsIn(files, file).map(({ name, whyRefused }) => whyRefused && `the token ${quote(name)} ${whyRefused}`),
    ]);
  const lines = Buffer.isBuffer(files[file]) ? files[file].toString().split(/\r?\n/) : [];
  return lines.flatMap((line, place) => {
    const isMarked = line.startsWith(INVALID_KEY);
    const { name, identity = '', whyRefused } = sshKeyOn(isMarked ? line.slice(INVALID_KEY.length) : line) ?? {};
    // Any other line could be a part of a private key that was pasted by mistake, so it is not quoted.
    const named = name && KEY_FORM.test(identity) ? ` ${quote(name)}` : '';
    const why = isMarked ? 'was rejected by Gerrit, and marked as invalid' : whyRefused;
    return why ? `the SSH key${named} on line ${place + 1} of ${file} ${why}` : [];
  });
}

/** A file that is only too large for idguard has no syntax error. */
function syntaxErrorIn(files: SettingsFiles, file: keyof SettingsFiles): string | undefined {
  const parsed = Buffer.isBuffer(files[file]) ? parseStoredConfig(files[file]) : [];
  if ('problem' in parsed) return parsed.reason;
  return file === 'account.config' ? problemOfStatus(parsed) : undefined;
}

export function problemOfStatus(sections: Section[]): string | undefined {
  const value = valuesOf(sections, 'account', undefined, 'active').at(-1);
  return value && parseBoolean(value) === undefined ? `active is ${quote(value)}, and not true or false` : undefined;
}

/** A file of an account that cannot be parsed, and why. */
export interface FileProblem {
  file: string;
  problem: string;
}

/** Gerrit cannot load an account at all while one of these files has a syntax error. */
export const FATAL_FILES = ['account.config', WATCHES, PREFERENCES] as const;

export const fatalErrorsIn = (
  files: SettingsFiles,
  names: readonly (keyof SettingsFiles)[] = FATAL_FILES,
): FileProblem[] =>
  flatMap(
    names.filter((file) => files[file]),
    (file) => compact([syntaxErrorIn(files, file)]).map((problem) => ({ file, problem })),
  );

/** The files that cannot be parsed, each with the reason. */
export const unreadableFiles = (files: SettingsFiles): FileProblem[] =>
  ACCOUNT_FILES.flatMap((file) => {
    const { problem } = parseSettings(files, file);
    return problem ? { file, problem } : [];
  });

/** Returns the `settings` that are not among `others`, each once. */
export function settingsMissingFrom(others: AccountSetting[], settings: AccountSetting[]): AccountSetting[] {
  const known = new Set(others.map(({ identity }) => identity));
  return uniqBy(settings, ({ identity }) => identity).filter(({ identity }) => !known.has(identity));
}

/** Returns the settings in one file of `files` that `others` does not have. */
export const settingsOnlyIn = (files: SettingsFiles, others: SettingsFiles, file: SettingsFile): AccountSetting[] =>
  settingsMissingFrom(settingsIn(others, file), settingsIn(files, file));

/** A project counts once, however many filters it is watched with. */
export function namesOfSettings(file: SettingsFile, settings: AccountSetting[]): string[] {
  const names = settings.map(({ name }) => name);
  return file === WATCHES ? uniq(names) : names;
}

export const describeSettings = (file: SettingsFile, names: string[]): string =>
  `${count(names.length, SETTING_NOUNS[file])} (${listSome(names, quote)})`;

export const describeSettingsOnlyIn = (files: SettingsFiles, others: SettingsFiles = {}): string[] =>
  SETTINGS_FILES.flatMap((file) => {
    const settings = settingsOnlyIn(files, others, file);
    return settings.length > 0 ? describeSettings(file, namesOfSettings(file, settings)) : [];
  });

/** Adds a number to each token ID that is taken, because two tokens of an account cannot have the same ID. */
export function withFreeIds(tokens: AccountSetting[], taken: AccountSetting[]): AccountSetting[] {
  const ids = new Set(taken.map(({ name }) => name));
  return tokens.map((token) => {
    let name = token.name;
    for (let number = 2; ids.has(name); number++) name = `${token.name}-${number}`;
    ids.add(name);
    return { ...token, name };
  });
}

/** Adds settings at the end, so that the keys before them keep their numbers. */
export function withSettings(file: SettingsFile, bytes: Buffer, added: AccountSetting[]): Buffer {
  const linesOf = ({ name, lines }: AccountSetting): string[] =>
    file === SSH_KEYS ? lines : [`[${SECTION_NAMES[file]} ${formatSubsection(name)}]`, ...lines];
  return appendLines(bytes, added.flatMap(linesOf));
}

/** Removes settings from a file, which must have valid syntax. */
export function withoutSettings(file: SettingsFile, bytes: Buffer, removed: AccountSetting[]): Buffer {
  const identities = new Set(removed.map(({ identity }) => identity));
  if (file === SSH_KEYS) {
    const markIfRemoved = (line: string): string =>
      identities.has(sshKeyOn(line)?.identity ?? '') ? DELETED_KEY : line;
    return Buffer.from(bytes.toString('latin1').replace(/[^\r\n]+/g, markIfRemoved), 'latin1');
  }
  const all = settingsIn({ [file]: bytes }, file);
  const names = new Set(all.filter(({ identity }) => identities.has(identity)).map(({ name }) => name));
  const text = new ConfigText(bytes);
  for (const name of names) text.removeSection(SECTION_NAMES[file], name);
  const staying = all.filter(({ name, identity }) => names.has(name) && !identities.has(identity));
  return withSettings(file, text.bytes, staying);
}
