import { accountOfRef, USER_REFS, userRef } from '../gerrit/refs.js';
import { isWorkingClone } from '../git/repository.js';
import { fetchAllCommands } from './commands.js';
import type { Site } from './site.js';

/** After this many accounts, listing all user refs is cheaper than looking each up. */
const MOST_SINGLE_LOOKUPS = 200;
const USERS_REFSPEC = `+${USER_REFS}*:${USER_REFS}*`;

/** Tells which accounts a repository has, from as few refs as it can. */
export class UserRefs {
  private readonly known = new Set<number>();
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
    const listed = new Map<number, string | undefined>();
    if (accounts.size > MOST_SINGLE_LOOKUPS) {
      this.forEach((account, oid) => {
        if (accounts.has(account)) listed.set(account, oid);
      });
    } else for (const account of accounts) listed.set(account, undefined);

    const commits = new Map<number, string>();
    for (const [account, oid] of listed) {
      const commit = this.pushed.get(userRef(account)) ?? oid ?? this.site.repository.refs.get(userRef(account));
      if (commit) commits.set(account, commit);
    }
    return commits;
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
      const account = this.remember(ref);
      if (account !== undefined) visit(account, oid);
    });
    this.isListed = true;
  }
}
