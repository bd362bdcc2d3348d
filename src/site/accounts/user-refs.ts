import { fetchAllCommands } from '../../advice/git.js';
import { accountOfRef, USER_REFS, userRef } from '../../gerrit/refs.js';
import { isWorkingClone } from '../../git/repository.js';
import type { Site } from '../site.js';

/** After this many accounts, listing all user refs is cheaper than looking each up. */
const MOST_SINGLE_LOOKUPS = 200;
/** Listing this many takes as long as looking up one. */
const REFS_LISTED_IN_A_LOOKUP = 100;
const USERS_REFSPEC = `+${USER_REFS}*:${USER_REFS}*`;

/** Tells which accounts a repository has, from as few refs as it can. */
export class UserRefs {
  private readonly known = new Set<number>();
  private readonly commits = new Map<number, string | undefined>();
  private lookups = 0;
  private isListed = false;
  private isFrozen = false;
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

  get all(): Iterable<number> {
    this.listAll();
    return this.known;
  }

  /** The commands that fetch every account into a clone. */
  get fetchCommands(): string[] {
    return fetchAllCommands(this.site, USERS_REFSPEC);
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

  /** The commits of those of the accounts that have a ref here. */
  commitsOf(accounts: ReadonlySet<number>): Map<number, string> {
    const { refs } = this.site.repository;
    const unread = new Set(this.isFrozen ? [] : [...accounts].filter((account) => !this.commits.has(account)));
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

  /** From now on `commitsOf` gives these commits, even if a ref moves. All the accounts must be given. */
  freeze(accounts: number[], commits: string[]): void {
    for (const [place, account] of accounts.entries()) this.commits.set(account, commits[place]);
    this.isFrozen = true;
  }

  private remember(ref: string): number | undefined {
    const account = accountOfRef(ref);
    if (account !== undefined) this.known.add(account);
    return account;
  }

  private listAll(): void {
    if (!this.isListed) this.forEach(() => {});
  }

  forEach(visit: (account: number, oid: string | undefined) => void): void {
    this.site.repository.refs.forEach(USER_REFS, (ref, oid) => {
      const account = this.isListed ? accountOfRef(ref) : this.remember(ref);
      if (account !== undefined) visit(account, oid);
    });
    this.isListed = true;
  }
}
