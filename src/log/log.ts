// This folder implements `idguard log`. Git finds the commits that touch the files in question, and each is then read
// as `undo` reads an edit.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { clamp, compact, escapeRegExp, maxBy, uniq } from 'es-toolkit';
import { gitCommand } from '../advice/git.js';
import { undoCommand } from '../advice/idguard.js';
import { distinct } from '../base/collections.js';
import { Advice, redact } from '../base/messages.js';
import { isAccountNumber } from '../edit/commands/command.js';
import type { Change } from '../edit/step.js';
import { trailersIn } from '../edit/trailers.js';
import { changesOf } from '../edit/undo/changes.js';
import { readCommitsOfEdit } from '../edit/undo/read-edit.js';
import {
  emailOfMailtoKey,
  foldedName,
  hasScheme,
  lowerCase,
  nameLink,
  newKeysFor,
  validNoteIds,
} from '../gerrit/key.js';
import { accountOf, accountsOf, isReadable, type Note } from '../gerrit/note.js';
import { CONFIG_REF, userRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { linkOfAccount, linkOfEmail, linkOfKey } from '../gerrit/site-state.js';
import { gitFailure } from '../git/command.js';
import { readCommit, readRawCommit } from '../git/commit.js';
import { ignoreMissing, isOid } from '../git/objects.js';
import { storedSchemes } from '../lookup/search.js';
import type { Site } from '../site/site.js';
import { mapAll, type StoredState, whenLoaded } from '../site/stored-state.js';
import { siblingTip, stateAt, tipToWorkOn } from '../site/tip.js';

export interface LogEntry {
  commit: string;
  ref: string;
  /** When it was committed, in ISO 8601 and UTC. */
  time: string;
  author: string;
  message: string;
  changes: Change[];
  /** Only set for the main commit of an edit by idguard. */
  undo: string | null;
}

/** The part of one ref's history that is to be shown. Without `paths`, that is all of it. */
interface History {
  site: Site;
  ref: string;
  tip: string;
  paths?: string[];
  noteIds?: string[];
  isWanted?(note: Note): boolean;
  isShown?(change: Change): boolean;
}

/** JGit adds a fourth level of directories at about four billion notes. */
const DEPTHS = [0, 1, 2, 3];

const pathsOf = (id: string): string[] =>
  DEPTHS.map((depth) => id.slice(0, 2 * depth).replace(/../g, '$&/') + id.slice(2 * depth));

async function* gitLines(site: Site, args: string[]): AsyncGenerator<string> {
  const child = site.requireGit('"log" needs').stream(['--literal-pathspecs', ...args], undefined);
  try {
    yield* createInterface({ input: child.stdout });
    const outcome = await child;
    if (outcome.failed) throw gitFailure(args[0] as string, outcome);
  } finally {
    child.kill();
  }
}

/** Returns undefined for the oldest commit of a shallow clone, whose parent is not there. */
async function entryOf(history: History, commit: string): Promise<LogEntry | undefined> {
  const { site, ref, noteIds, isWanted, isShown = () => true } = history;
  const reading = readCommitsOfEdit(site, new Map([[ref, commit]]), noteIds);
  const edit = await (isShallow(site) ? reading.catch(ignoreMissing) : reading);
  const changes = edit ? changesOf(edit, isWanted).filter(isShown) : [];
  if (changes.length === 0) return undefined;
  const text = (await readRawCommit(site.repository.objects, commit)).toString();
  const { ref: mainRef, digest } = trailersIn(text);
  const lines = text
    .slice(text.indexOf('\n\n'))
    .split('\n')
    .filter((line) => line && !line.startsWith('Idguard-'));
  const seconds = clamp((await readCommit(site.repository.objects, commit)).time, 0, 2 ** 37);
  return {
    commit,
    ref,
    time: new Date(1000 * seconds).toISOString().replace('.000', ''),
    author: redact(/\nauthor (.*>)/.exec(text)?.[1] ?? ''),
    message: lines.map(redact).join('\n'),
    changes,
    undo: (mainRef === ref && !digest && undoCommand(site, commit)) || null,
  };
}

async function* entriesOf(history: History): AsyncGenerator<LogEntry> {
  const { site, tip, paths } = history;
  if (paths?.length === 0) return;
  for await (const commit of gitLines(site, ['rev-list', tip, '--', ...(paths ?? [])])) {
    const entry = await entryOf(history, commit);
    if (entry) yield entry;
  }
}

const isShallow = ({ repository }: Site): boolean => existsSync(join(repository.location.commonDir, 'shallow'));

/** A note that was deleted can only be found by its content, unless its key is known. That reads the whole history. */
async function pathsWithLine(site: Site, tip: string, pattern: string): Promise<string[]> {
  site.showProgress('searching the history');
  const onlyPaths = ['--format=', '--name-only', '--no-renames', '--no-textconv', '--root'];
  const args = ['log', ...onlyPaths, '-i', `-G${pattern}`, tip, '--'];
  const ids = new Set<string>();
  for await (const path of gitLines(site, args)) ids.add(path.replaceAll('/', '').toLowerCase());
  return [...ids].filter(isOid);
}

/** Returns the IDs under which the notes about `text` may have been stored, and the test for such a note. */
async function subjectOf(site: Site, state: StoredState, tip: string, text: string) {
  const account = isAccountNumber(text) ? Number(text) : undefined;
  const email = text.includes('@') ? (emailOfMailtoKey(text) ?? text).toLowerCase() : undefined;
  const schemes = site.logins.providers.map(({ scheme }) => scheme).concat(await storedSchemes(site, state.index));
  const keys = hasScheme(text) ? [text] : [...newKeysFor(text), text, ...schemes.map((scheme) => `${scheme}:${text}`)];
  const links = [
    ...keys.map(linkOfKey),
    ...distinct([email]).map(linkOfEmail),
    ...distinct([account]).map(linkOfAccount),
  ];
  const current = (await whenLoaded(() => mapAll(links, (link) => state.find(...link)))).flat();
  const pattern =
    account !== undefined
      ? `accountId *= *${account}[[:space:]]*$`
      : email && `email *= *"?${escapeRegExp(email)}"?[[:space:]]*$`;
  const idsOfKey = (key: string): string[] => validNoteIds(key, 'migration');
  const ids = [
    ...[...keys, ...distinct([email && `mailto:${email}`])].flatMap(idsOfKey),
    ...current.flatMap(({ entry, content }) => [entry.id, ...idsOfKey(content.key ?? '')]),
    ...(pattern ? await pathsWithLine(site, tip, pattern) : []),
  ];
  const names = keys.map(nameLink);
  const isWanted = (note: Note): boolean =>
    isReadable(note) &&
    (names.includes(nameLink(note.content.key)) ||
      accountOf(note) === account ||
      (email !== undefined && note.content.email?.toLowerCase() === email));
  return { noteIds: distinct(ids), isWanted, accounts: distinct([account, ...accountsOf(current)]), current };
}

async function historiesOf(site: Site, text: string | undefined): Promise<History[]> {
  const tip = await tipToWorkOn(site);
  const own = { site, ref: tip.ref, tip: tip.commit.oid };
  const projects = tip.ref === CONFIG_REF ? tip : await siblingTip(site, 'allProjects');
  const ofEntries = (names?: string[]): History[] => {
    if ('unavailable' in projects) return [];
    const isShown = (change: Change): boolean =>
      !names || compact([change.key, change.newKey]).some((name) => names.includes(lowerCase(name)));
    return [{ site: projects.site, ref: CONFIG_REF, tip: projects.commit.oid, paths: [SERVICE_USER_DB], isShown }];
  };
  if (tip.ref === CONFIG_REF) return ofEntries(text === undefined ? text : [lowerCase(text)]);
  if (text === undefined) return [own, ...ofEntries()];
  const state = stateAt(tip);
  const { noteIds, isWanted, accounts, current } = await subjectOf(site, state, own.tip, text);
  const accountTips = state.reader.refs.commitsOf(new Set(accounts));
  const ofAccounts = [...accountTips].map(([id, commit]) => ({ site, ref: userRef(id), tip: commit }));
  const names = [text, ...current.map(({ content }) => content.key ?? '')].map(foldedName);
  return [{ ...own, noteIds, paths: noteIds.flatMap(pathsOf), isWanted }, ...ofAccounts, ...ofEntries(names)];
}

/** Yields the changes about `text`, or all changes, with the latest first. */
async function* latestFirst(site: Site, histories: History[]): AsyncGenerator<LogEntry> {
  const sources = histories.map(entriesOf);
  try {
    const heads: (LogEntry | undefined)[] = await Promise.all(
      sources.map(async (source) => (await source.next()).value),
    );
    for (;;) {
      const latest = maxBy(compact(heads), ({ time }) => Date.parse(time));
      if (!latest) return;
      yield latest;
      site.showProgress(`searching the history before ${latest.time.slice(0, 10)}`);
      const place = heads.indexOf(latest);
      heads[place] = (await sources[place]?.next())?.value;
    }
  } finally {
    for (const source of sources) await source.return(undefined);
  }
}

export async function readLog(
  site: Site,
  text: string | undefined,
): Promise<{ entries: AsyncIterable<LogEntry>; notices: Advice[] }> {
  const histories = await historiesOf(site, text);
  const shallowSites = uniq(histories.map((each) => each.site)).filter(isShallow);
  const notices = shallowSites.map((each) => {
    const text = `the history in ${each.dir} is shallow, so older changes are missing. To fetch them, run`;
    return new Advice(text, gitCommand(each, 'fetch', '--unshallow'));
  });
  const withoutEntries = `the changes of service users are not shown, because ${CONFIG_REF} of All-Projects cannot be read from here`;
  if (!histories.some(({ ref }) => ref === CONFIG_REF)) notices.push(new Advice(withoutEntries));
  return { entries: latestFirst(site, histories), notices };
}
