import { accountOfRef, USER_REFS, userRef } from '../gerrit/refs.js';
import type { RefStore } from '../git/refs.js';
import type { RuleContext } from '../rules/fault.js';
import type { Workspace } from '../workspace.js';
import type { Findings } from './findings.js';

/** After this many accounts, listing all user refs is cheaper than looking each up. */
const MOST_SINGLE_LOOKUPS = 200;

const accountsOf = (refs: readonly string[]): number[] => refs.map(accountOfRef).filter((each) => each !== undefined);

class Accounts {
  private known: Set<number>;
  private lookups = 0;
  private isComplete = false;

  constructor(
    private readonly refs: RefStore,
    pushedRefs: readonly string[],
  ) {
    this.known = new Set(accountsOf(pushedRefs));
  }

  /** Undefined if there are no accounts at all, as on a mirror of the notes alone. */
  has(account: number): boolean | undefined {
    if (this.known.has(account)) return true;
    if (!this.isComplete) {
      if (this.lookups++ < MOST_SINGLE_LOOKUPS && this.refs.get(userRef(account))) this.known.add(account);
      else this.listAll();
    }
    return this.known.size === 0 ? undefined : this.known.has(account);
  }

  private listAll(): void {
    for (const account of accountsOf(this.refs.list(USER_REFS))) this.known.add(account);
    this.isComplete = true;
  }
}

/** `pushedRefs` are the refs that the same push creates or moves. */
export function ruleContext(workspace: Workspace, findings: Findings, pushedRefs: readonly string[] = []): RuleContext {
  const { repository, settings, site } = workspace;
  const accounts = new Accounts(repository.refs, pushedRefs);
  const isClone = repository.location.workTree !== undefined;
  const isOn = findings.isOn('unknown-account');
  const reason = isClone ? 'a working clone does not hold all of refs/users/*' : 'the repository has no refs/users/*';
  return {
    mode: settings.mode.value,
    allowedTlds: site?.allowedTlds ?? [],
    accountExists: (account) => {
      const exists = isClone || !isOn ? undefined : accounts.has(account);
      if (exists === undefined) findings.skip('unknown-account', reason);
      return exists;
    },
  };
}
