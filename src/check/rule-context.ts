import { accountOfRef, USER_REFS, userRef } from '../gerrit/refs.js';
import { isWorkingClone } from '../git/reader.js';
import type { RefStore } from '../git/refs.js';
import type { RuleContext } from '../rules/fault.js';
import type { Workspace } from '../workspace.js';
import type { Findings } from './findings.js';

/** After this many accounts, listing all user refs is cheaper than looking each up. */
const MOST_SINGLE_LOOKUPS = 200;
const PAGE_BITS = 22;
const PAGE_MASK = 2 ** PAGE_BITS - 1;

class Accounts {
  /** One bit for each account, in pages. Account numbers are dense, so this stays in the processor's cache. */
  private readonly pages: (Uint8Array | undefined)[] = [];
  private lookups = 0;
  private isComplete = false;

  constructor(
    private readonly refs: RefStore,
    pushedRefs: readonly string[],
  ) {
    this.addAll(pushedRefs);
  }

  /** Undefined if there are no accounts at all, as on a mirror of the notes alone. */
  has(account: number): boolean | undefined {
    if (!this.isComplete && !this.isKnown(account)) {
      const ref = userRef(account);
      this.isComplete = this.lookups++ >= MOST_SINGLE_LOOKUPS || !this.refs.get(ref);
      this.addAll(this.isComplete ? this.refs.list(USER_REFS) : [ref]);
    }
    return this.pages.length === 0 ? undefined : this.isKnown(account);
  }

  private isKnown(account: number): boolean {
    return ((this.pages[account >>> PAGE_BITS]?.[(account & PAGE_MASK) >>> 3] ?? 0) & (1 << (account & 7))) !== 0;
  }

  private addAll(refs: readonly string[]): void {
    for (const account of refs.map(accountOfRef)) {
      if (account === undefined) continue;
      const page = this.pages[account >>> PAGE_BITS] ?? new Uint8Array(2 ** PAGE_BITS / 8);
      const byte = (account & PAGE_MASK) >>> 3;
      page[byte] = (page[byte] as number) | (1 << (account & 7));
      this.pages[account >>> PAGE_BITS] = page;
    }
  }
}

/** `pushedRefs` are the refs that the same push creates or moves. */
export function ruleContext(workspace: Workspace, findings: Findings, pushedRefs: readonly string[] = []): RuleContext {
  const { repository, settings, site } = workspace;
  const accounts = new Accounts(repository.refs, pushedRefs);
  const isClone = isWorkingClone(repository);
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
