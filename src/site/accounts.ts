import { groupBy } from '../base/collections.js';
import { formatNumber } from '../base/text.js';
import { ACCOUNT_CONFIG, type Account, type AccountSummary } from '../gerrit/account.js';
import { parseAccount } from '../gerrit/account-config.js';
import { isStray, type ReadableNote } from '../gerrit/note.js';
import { accountOfRef, USER_REFS, userRef } from '../gerrit/refs.js';
import { readCommits } from '../git/commit.js';
import { readCommittedFiles } from '../git/committed-files.js';
import { isWorkingClone, remoteOf } from '../git/repository.js';
import { gitCommand } from './commands.js';
import type { Site } from './site.js';

/** After this many accounts, listing all user refs is cheaper than looking each up. */
const MOST_SINGLE_LOOKUPS = 200;
const ACCOUNTS_AT_ONCE = 600;
const BATCHES_AHEAD = 6;
const USERS_REFSPEC = `+${USER_REFS}*:${USER_REFS}*`;

/** An account's ref, as far as an edit needs it. */
export interface StoredAccount {
  commit: string;
  bytes: Buffer;
  /** Undefined if the bytes do not parse. */
  config: Account | undefined;
}

/** The one reader of `refs/users/`. It reads only the accounts that are asked for. */
export class Accounts {
  private readonly known = new Set<number>();
  /** Accounts that an edit is about to write, which count as if it had. */
  readonly edited = new Map<number, StoredAccount>();
  private lookups = 0;
  private isListed = false;
  /** A clone has every account only if it is set up to fetch them. */
  private readonly isPartial: boolean;

  /** `pushed` has the refs that the push being judged creates or moves. */
  constructor(
    private readonly site: Site,
    private readonly pushed: ReadonlyMap<string, string> = new Map(),
  ) {
    const { repository } = site;
    const fetchesAll = repository.configEntries.some(
      ([name, value]) => /^remote\..+\.fetch$/.test(name) && /^\+?(refs\/(?:users\/)?\*):\1$/.test(value),
    );
    this.isPartial = isWorkingClone(repository) && !fetchesAll;
    for (const ref of pushed.keys()) this.remember(ref);
  }

  /** Why some accounts cannot be read, if they cannot. */
  get whyIncomplete(): string | undefined {
    if (this.isPartial) return 'this clone does not fetch refs/users/*';
    if (this.known.size === 0) this.listAll();
    return this.known.size === 0 ? 'the repository has no refs/users/*' : undefined;
  }

  /** The commands that fetch every account into a clone. */
  get fetchCommands(): string[] {
    const remote = remoteOf(this.site.repository);
    if (!remote || !this.site.isClone) return [];
    return [
      gitCommand(this.site, 'config', '--add', `remote.${remote}.fetch`, USERS_REFSPEC),
      gitCommand(this.site, 'fetch', '--quiet', '--append', remote, USERS_REFSPEC),
    ];
  }

  /** Undefined where that cannot be known. */
  exists(account: number): boolean | undefined {
    if (this.isPartial) return undefined;
    if (this.known.has(account)) return true;
    if (!this.isListed && this.lookups++ < MOST_SINGLE_LOOKUPS && this.site.repository.refs.get(userRef(account))) {
      this.known.add(account);
    } else this.listAll();
    return this.known.size === 0 ? undefined : this.known.has(account);
  }

  /** Those of the accounts that have a ref here. */
  async read(accounts: Iterable<number>): Promise<Map<number, StoredAccount>> {
    const wanted = new Set(accounts);
    const commits = new Map<number, string | undefined>();
    if (wanted.size > MOST_SINGLE_LOOKUPS) {
      this.forEachRef((account, oid) => {
        if (wanted.has(account)) commits.set(account, oid);
      });
    } else for (const account of wanted) commits.set(account, undefined);

    const stored = new Map<number, StoredAccount>();
    for (const [id, oid] of commits) {
      const commit = this.pushed.get(userRef(id)) ?? oid ?? this.site.repository.refs.get(userRef(id));
      if (commit)
        stored.set(id, { commit, bytes: Buffer.alloc(0), config: parseAccount(id, Buffer.from('[account]\n')) });
    }
    const entries = [...stored];
    await readCommittedFiles(
      this.site.repository,
      entries.map(([, { commit }]) => commit),
      ACCOUNT_CONFIG,
      ({ content }, place) => {
        const [id, account] = entries[place] as [number, StoredAccount];
        Object.assign(account, { bytes: Buffer.from(content ?? []), config: content && parseAccount(id, content) });
      },
    );
    for (const [id, account] of this.edited) if (wanted.has(id)) stored.set(id, account);
    return stored;
  }

  /** Visits every account that has an account.config, and returns those whose file does not parse. */
  async readAll(visit: (account: Account) => void): Promise<number[]> {
    const { repository, options } = this.site;
    const ids: number[] = [];
    const commits: string[] = [];
    const unreadable: number[] = [];
    this.forEachRef((id, oid) => {
      ids.push(id);
      commits.push(oid ?? repository.refs.get(userRef(id)) ?? '');
    });
    let next = 0;
    const work = async (): Promise<void> => {
      for (let start = next; start < ids.length; start = next) {
        next += ACCOUNTS_AT_ONCE;
        await readCommittedFiles(repository, commits.slice(start, next), ACCOUNT_CONFIG, ({ content }, place) => {
          const id = ids[start + place] as number;
          const account = content && parseAccount(id, content);
          if (account) visit(account);
          else unreadable.push(id);
        });
        options.onProgress?.(`read ${formatNumber(start)} accounts`);
      }
    };
    await Promise.all(Array.from({ length: BATCHES_AHEAD }, work));
    return unreadable;
  }

  /** `notes` must hold all those of the accounts. */
  async summaries(accounts: number[], notes: ReadableNote[]): Promise<Map<number, AccountSummary>> {
    const { repository } = this.site;
    const stored = await this.read(accounts);
    const byAccount = groupBy(
      notes.filter((note) => !isStray(note)),
      ({ content }) => content.account,
    );
    const summaries = accounts.map(
      (id): AccountSummary => ({ id, config: stored.get(id)?.config, notes: byAccount.get(id) ?? [] }),
    );
    const withRefs = summaries.filter(({ id }) => stored.has(id));
    const oids = withRefs.map(({ id }) => stored.get(id)?.commit as string);
    for (const [place, { time }] of (await readCommits(repository.objects, oids)).entries()) {
      (withRefs[place] as AccountSummary).lastChanged = time;
    }
    await readCommittedFiles(repository, oids, 'authorized_keys', ({ content }, place) => {
      (withRefs[place] as AccountSummary).sshKeys = content?.toString().match(/^[^#\s]/gm)?.length;
    });
    return new Map(summaries.map((summary) => [summary.id, summary]));
  }

  private remember(ref: string): number | undefined {
    const account = accountOfRef(ref);
    if (account !== undefined) this.known.add(account);
    return account;
  }

  private listAll(): void {
    if (!this.isListed) this.forEachRef(() => {});
  }

  private forEachRef(visit: (account: number, oid: string | undefined) => void): void {
    this.site.repository.refs.forEach(USER_REFS, (ref, oid) => {
      const account = this.remember(ref);
      if (account !== undefined) visit(account, oid);
    });
    this.isListed = true;
  }
}
