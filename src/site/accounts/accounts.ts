// This folder reads accounts and what belongs to them: their refs, settings and groups, and the access rules of
// projects.

import { memoizeByObject } from '../../base/collections.js';
import { NumberMap } from '../../base/number-map.js';
import { Spool } from '../../base/spool.js';
import { ACCOUNT_CONFIG, type Account } from '../../gerrit/account.js';
import { parseAccount } from '../../gerrit/account-config.js';
import {
  SETTINGS_FILES,
  type SettingsFile,
  type SettingsFiles,
  SSH_KEYS,
  settingsIn,
  TOKENS,
} from '../../gerrit/account-settings.js';
import type { LoginAccount, LoginContext } from '../../gerrit/login/login-site.js';
import { userRef } from '../../gerrit/refs.js';
import { readCommittedFiles, readCommittedTrees } from '../../git/commit.js';
import type { Site } from '../site.js';
import { readSettingsFiles } from './settings-files.js';
import { UserRefs } from './user-refs.js';

const ACCOUNTS_AT_ONCE = 600;
const BATCHES_AHEAD = 6;
const EMPTY_CONFIG = Buffer.from('[account]\n');

/** The data from an account's ref that an edit needs. */
export interface StoredAccount {
  commit: string;
  /** The content of account.config, or undefined if the account has no such file. */
  bytes: Buffer | undefined;
  /** Undefined if the bytes do not parse. */
  config: Account | undefined;
  /** Only set after `addSettings` has read the files. */
  settings?: SettingsFiles;
  /** The settings files that an edit has changed. */
  changedFiles?: SettingsFile[];
  /** Set by an edit that closes the account in a merge, or undoes that: the account that has its settings too. */
  mergedInto?: number;
}

export type Secrets = Required<Omit<LoginAccount, 'isActive'>>;

/** The result is cached, because every login that is tried asks for it. An edit replaces the files as a whole. */
const secretsIn = memoizeByObject((files: SettingsFiles): Secrets => {
  const identitiesIn = (file: SettingsFile): string[] => settingsIn(files, file).map(({ identity }) => identity);
  return { sshKeys: identitiesIn(SSH_KEYS), tokens: identitiesIn(TOKENS) };
});

/** Accounts that are in memory: a snapshot's, a draft's, or the result of `accountSource`. */
export interface AccountSource {
  get(account: number): Account | undefined;
  settingsOf?(account: number): SettingsFiles | undefined;
}

/** Looks an account up in `stored`, and otherwise in `others`. */
export const accountSource = (stored: ReadonlyMap<number, StoredAccount>, others?: AccountSource): AccountSource => ({
  get: (account) => stored.get(account)?.config ?? others?.get(account),
  settingsOf: (account) => stored.get(account)?.settings,
});

/** Reads accounts from `refs/users/`, for all other code. It reads only the accounts that are asked for. */
export class Accounts {
  private readonly secretsRead = new Map<number, Secrets>();
  /** The account.config files that `readAll` has kept. `numbers` maps an account to its file's number in the spool. */
  private kept: { files: Spool; numbers: NumberMap } | undefined;

  constructor(
    private readonly site: Site,
    readonly refs = new UserRefs(site),
    /** Accounts that are already in memory, and are used instead of the stored ones. */
    private readonly given: ReadonlyMap<number, StoredAccount> = new Map(),
  ) {}

  /** Returns a reader that gives the `edited` accounts instead of their stored versions. */
  with(edited: ReadonlyMap<number, StoredAccount>): Accounts {
    return new Accounts(this.site, this.refs, edited);
  }

  /** Makes `readAll` keep the files, so that an edit of many accounts does not have to read them from git again. */
  keepFiles(): void {
    this.kept = { files: new Spool(), numbers: new NumberMap() };
  }

  /** Leaves out the accounts that have no ref here. */
  async read(accounts: Iterable<number>): Promise<Map<number, StoredAccount>> {
    const wanted = new Set(accounts);
    const stored = new Map<number, StoredAccount>();
    const entries: [number, StoredAccount][] = [];
    for (const [id, commit] of this.refs.commitsOf(new Set([...wanted].filter((id) => !this.given.has(id))))) {
      const number = this.kept?.numbers.get(id);
      const bytes = number === undefined ? undefined : this.kept?.files.get(number);
      const account = { commit, bytes, config: parseAccount(id, bytes ?? EMPTY_CONFIG) };
      stored.set(id, account);
      if (!bytes) entries.push([id, account]);
    }
    await readCommittedFiles(
      this.site.repository,
      entries.map(([, { commit }]) => commit),
      ACCOUNT_CONFIG,
      ({ content }, place) => {
        const [id, account] = entries[place] as [number, StoredAccount];
        Object.assign(account, { bytes: Buffer.from(content ?? []), config: content && parseAccount(id, content) });
      },
    );
    for (const [id, account] of this.given) if (wanted.has(id)) stored.set(id, account);
    return stored;
  }

  /** Leaves out the accounts that have no ref here. */
  private async readSettings(
    accounts: Iterable<number>,
    names: readonly SettingsFile[] = SETTINGS_FILES,
  ): Promise<Map<number, SettingsFiles>> {
    const { repository } = this.site;
    const commits = this.refs.commitsOf(new Set(accounts));
    const trees = await readCommittedTrees(repository, [...commits.values()]);
    const files = await readSettingsFiles(repository.objects, trees, names);
    return new Map([...commits.keys()].map((account, place) => [account, files[place] ?? {}]));
  }

  /** Reads the settings of `accounts`, and adds them to `stored`, which is a result of `read`. */
  async addSettings(stored: ReadonlyMap<number, StoredAccount>, accounts: Iterable<number>): Promise<void> {
    for (const [id, settings] of await this.readSettings(accounts)) {
      const account = stored.get(id);
      if (account) account.settings = settings;
    }
  }

  /** Reads the SSH keys and tokens of the accounts that have a ref here. The result includes earlier calls' too. */
  async readSecrets(accounts: Iterable<number>): Promise<ReadonlyMap<number, Secrets>> {
    const unread = [...accounts].filter((account) => !this.secretsRead.has(account));
    for (const [account, files] of await this.readSettings(unread, [SSH_KEYS, TOKENS]))
      this.secretsRead.set(account, secretsIn(files));
    return this.secretsRead;
  }

  /**
   * Builds the context for trying logins on these accounts. SSH keys and tokens come from the source if it has an
   * account's settings, which an edit may have changed, and otherwise from earlier calls of `readSecrets`.
   */
  loginContext({ logins, mode, obstacles }: Omit<LoginContext, 'accountOf'>, source: AccountSource): LoginContext {
    const accountOf = (account: number): LoginAccount | 'missing' => {
      const config = source.get(account);
      if (!config && this.refs.exists(account) === false) return 'missing';
      const settings = source.settingsOf?.(account);
      const secrets = settings ? secretsIn(settings) : this.secretsRead.get(account);
      return { isActive: config?.isActive ?? true, sshKeys: secrets?.sshKeys, tokens: secrets?.tokens };
    };
    return { logins, mode, obstacles, accountOf };
  }

  /** Visits every account that has an account.config, and returns those whose file does not parse. */
  async readAll(visit: (account: Account) => void): Promise<number[]> {
    const { repository } = this.site;
    this.site.showProgress('reading the accounts');
    const ids: number[] = [];
    const commits: string[] = [];
    const unreadable: number[] = [];
    this.refs.forEach((id, oid) => {
      ids.push(id);
      commits.push(oid ?? repository.refs.get(userRef(id)) ?? '');
    });
    // An edit must build on exactly the commits whose files it has read.
    if (this.kept) this.refs.freeze(ids, commits);
    let next = 0;
    const work = async (): Promise<void> => {
      for (let start = next; start < ids.length; start = next) {
        next += ACCOUNTS_AT_ONCE;
        await readCommittedFiles(repository, commits.slice(start, next), ACCOUNT_CONFIG, ({ content }, place) => {
          const id = ids[start + place] as number;
          const account = content && parseAccount(id, content);
          if (content) this.kept?.numbers.set(id, this.kept.files.add(content));
          if (account) visit(account);
          else unreadable.push(id);
        });
      }
    };
    await Promise.all(Array.from({ length: BATCHES_AHEAD }, work));
    return unreadable;
  }
}

export const accountsIn = memoizeByObject((site: Site) => new Accounts(site));
