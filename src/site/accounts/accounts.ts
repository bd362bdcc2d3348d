// This folder reads accounts and what belongs to them: their refs, settings and groups, and the access rules of
// projects.

import { chunk } from 'es-toolkit';
import pMap from 'p-map';
import type { CommandContext } from '../../advice/command-context.js';
import { flatMap, sortedUnique } from '../../base/collections.js';
import { LIMITS } from '../../base/limits.js';
import { Advice, listSome } from '../../base/messages.js';
import { ACCOUNT_CONFIG, type EditedAccount, parseAccount, type StoredAccount } from '../../gerrit/account.js';
import { ACCOUNT_FILES, type AccountFile, type SettingsFiles } from '../../gerrit/account-settings.js';
import { userRef } from '../../gerrit/refs.js';
import { notRegularFile, tooLarge } from '../../gerrit/unreadable.js';
import { readCommittedFiles, readCommittedTrees } from '../../git/commit.js';
import { blobsUpTo, type ObjectStore, type ObjectVisitor } from '../../git/objects.js';
import type { TreeEntry } from '../../git/tree.js';
import { UserRefs } from './user-refs.js';

const ACCOUNTS_AT_ONCE = 600;
const BATCHES_AHEAD = 6;

/** One object stands for the settings of all accounts that have none. */
const NO_SETTINGS: SettingsFiles = {};

type AccountVisitor = (id: number, account: StoredAccount) => void;

export const describeUnparsed = (accounts: number[]): string =>
  `the ${ACCOUNT_CONFIG} of these accounts cannot be parsed: ${listSome(sortedUnique(accounts), String)}`;

/** Reads accounts from `refs/users/`, for all other code. It reads only the accounts that are asked for. */
export class Accounts {
  constructor(
    private readonly site: CommandContext & { showProgress(activity: string): void },
    readonly refs = new UserRefs(site),
    /** Accounts that an edit has changed. They are used instead of the stored ones. */
    private readonly edited: ReadonlyMap<number, EditedAccount> = new Map(),
  ) {}

  with(edited: ReadonlyMap<number, EditedAccount>): Accounts {
    return new Accounts(this.site, this.refs, edited);
  }

  /** Leaves out the accounts that have no ref here. */
  async read(accounts: Iterable<number>): Promise<Map<number, StoredAccount>> {
    const stored = new Map<number, StoredAccount>();
    await this.readCommits([...this.refs.commitsOf(new Set(accounts))], (id, account) =>
      stored.set(id, this.edited.get(id) ?? account),
    );
    return stored;
  }

  /** Visits every account. Returns notices about those that are not in this repository, or cannot be parsed. */
  async readAll(visit: AccountVisitor): Promise<Advice[]> {
    const unparsed: number[] = [];
    await this.readCommits(this.allCommits(), (id, account) => {
      if (!account.config) unparsed.push(id);
      visit(id, account);
    });
    const { whyIncomplete, fetchCommands } = this.refs;
    const text = `full names, the active status and settings are not known and cannot be searched, because ${whyIncomplete}`;
    const notices = whyIncomplete ? [new Advice(text, ...fetchCommands)] : [];
    return unparsed.length > 0 ? [...notices, new Advice(describeUnparsed(unparsed))] : notices;
  }

  allCommits(): [number, string][] {
    this.site.showProgress('reading the accounts');
    const commits: [number, string][] = [];
    this.refs.forEach((id, oid) => {
      const commit = oid ?? this.site.repository.refs.get(userRef(id));
      if (commit) commits.push([id, commit]);
    });
    return commits;
  }

  /** Visits the files with these names in each account's commit. */
  readSettings(
    commits: [number, string][],
    visit: (id: number, files: SettingsFiles) => void,
    names?: readonly string[],
  ): Promise<unknown> {
    const { repository } = this.site;
    return inBatches(commits, async (batch) => {
      const oids = batch.map(([, commit]) => commit);
      const files = await readSettingsFiles(repository.objects, await readCommittedTrees(repository, oids), names);
      for (const [place, [id]] of batch.entries()) {
        const [stored, edited] = [files[place] as SettingsFiles, this.edited.get(id)?.files];
        visit(id, edited ? { ...stored, ...edited } : stored);
      }
    });
  }

  private readCommits(commits: [number, string][], visit: AccountVisitor): Promise<unknown> {
    return inBatches(commits, async (batch) => {
      const oids = batch.map(([, commit]) => commit);
      const files = await readCommittedFiles(this.site.repository, oids, ACCOUNT_CONFIG, LIMITS.noteBytes);
      for (const [place, [id, commit]] of batch.entries()) {
        const text = files[place]?.toString('latin1');
        visit(id, { commit, text, config: files[place] === null ? undefined : parseAccount(id, text) });
      }
    });
  }
}

/** Git reads for some batches while Node parses another. */
const inBatches = <T>(items: T[], read: (batch: T[]) => Promise<void>): Promise<unknown> =>
  pMap(chunk(items, ACCOUNTS_AT_ONCE), read, { concurrency: BATCHES_AHEAD });

/** Each of `trees` has the entries at the top of an account's commit. */
export async function readSettingsFiles(
  objects: ObjectStore,
  trees: TreeEntry[][],
  names: readonly string[] = ACCOUNT_FILES,
): Promise<SettingsFiles[]> {
  const all = trees.map(() => NO_SETTINGS);
  const wanted = flatMap(trees.entries(), ([account, entries]) =>
    entries.filter(({ name }) => names.includes(name)).map((entry) => ({ account, entry })),
  );
  const keep: ObjectVisitor = ({ type, size, content }, place) => {
    const { account, entry } = wanted[place] as (typeof wanted)[number];
    const file = content ?? tooLarge(size, LIMITS.settingsFileBytes);
    if (all[account] === NO_SETTINGS) all[account] = {};
    (all[account] as SettingsFiles)[entry.name as AccountFile] =
      type === 'blob' ? file : notRegularFile(`a git ${type}`);
  };
  const oids = wanted.map(({ entry }) => entry.oid);
  await objects.read(oids, blobsUpTo(LIMITS.settingsFileBytes), keep);
  return all;
}
