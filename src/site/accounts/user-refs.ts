import type { CommandContext } from '../../advice/command-context.js';
import { fetchAllCommands } from '../../advice/git.js';
import { accountOfRef, USER_REFS, userRef } from '../../gerrit/refs.js';
import { isWorkingClone } from '../../git/repository.js';

/** After this many accounts, listing all user refs is cheaper than looking each up. */
const MOST_SINGLE_LOOKUPS = 1500;
/** Listing this many refs takes as long as looking up a single one. */
const REFS_LISTED_IN_A_LOOKUP = 100;
const USERS_REFSPEC = `+${USER_REFS}*:${USER_REFS}*`;

/** Finds out which accounts a repository has, reading as few refs as possible. */
export class UserRefs {
  private readonly known = new Set<number>();
  private readonly commits = new Map<number, string | undefined>();
  private lookups = 0;
  private isListed = false;

  /** True for a clone that is not set up to fetch `refs/users/*`, and so may lack some accounts. */
  private readonly isPartial: boolean;

  /** `pushed` has the refs that are created or moved by the push that is being checked. */
  constructor(
    private readonly site: CommandContext,
    private readonly pushed: ReadonlyMap<string, string> = new Map(),
  ) {
    const { repository } = site;
    const fetchesAll = repository.configEntries.some(
      ([name, value]) => /^remote\..+\.fetch$/.test(name) && /^\+?(refs\/(?:users\/)?\*):\1$/.test(value),
    );
    this.isPartial = isWorkingClone(repository) && !fetchesAll;
    for (const ref of pushed.keys()) this.remember(ref);
  }

  /** The reason why some accounts cannot be read, or undefined if all can. */
  get whyIncomplete(): string | undefined {
    if (this.isPartial) return 'this clone does not fetch refs/users/*';
    if (this.known.size === 0) this.listAll();
    return this.known.size === 0 ? 'the repository has no refs/users/*' : undefined;
  }

  get all(): Iterable<number> {
    this.listAll();
    return this.known;
  }

  /** The commands that fetch every account into a clone. */
  get fetchCommands(): string[] {
    return fetchAllCommands(this.site, USERS_REFSPEC);
  }

  /** Returns undefined if this repository cannot show whether the account exists. */
  exists(account: number): boolean | undefined {
    if (this.isPartial) return undefined;
    if (this.known.has(account)) return true;
    if (!this.isListed && this.lookups++ < MOST_SINGLE_LOOKUPS && this.site.repository.refs.get(userRef(account))) {
      this.remember(userRef(account));
    } else this.listAll();
    return this.known.size === 0 ? undefined : this.known.has(account);
  }

  /** Returns the commit of each account that has a ref here. */
  commitsOf(accounts: ReadonlySet<number>): Map<number, string> {
    const { refs } = this.site.repository;
    const unread = new Set([...accounts].filter((account) => !this.commits.has(account)));
    if (unread.size > Math.max(MOST_SINGLE_LOOKUPS, this.known.size / REFS_LISTED_IN_A_LOOKUP)) {
      for (const account of unread) this.commits.set(account, undefined);
      this.forEach((account, oid) => {
        if (unread.has(account)) this.commits.set(account, oid ?? refs.get(userRef(account)));
      });
    } else for (const account of unread) this.commits.set(account, refs.get(userRef(account)));

    const commits = new Map<number, string>();
    for (const account of accounts) {
      const commit = this.pushed.get(userRef(account)) ?? this.commits.get(account);
      if (commit) commits.set(account, commit);
    }
    return commits;
  }

  private remember(ref: string): number | undefined {
    const account = accountOfRef(ref);
    if (account !== undefined) this.known.add(account);
    return account;
  }

  /** Saves looking up accounts one by one, for a caller that is going to ask for them all. */
  listAll(): void {
    if (!this.isListed) this.forEach(() => {});
  }

  forEach(visit: (account: number, oid: string | undefined) => void): void {
    this.site.repository.refs.forEach(USER_REFS, (ref, oid) => {
      const account = this.remember(ref);
      if (account !== undefined) visit(account, oid);
    });
    this.isListed = true;
  }
}
