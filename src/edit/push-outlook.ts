import { LIMITS } from '../base/limits.js';
import { auditNotes } from '../check/audit-notes.js';
import { Findings } from '../check/findings.js';
import type { NotesCheck } from '../check/notes-check.js';
import { singleStep, type Update, updateBetween } from '../check/steps.js';
import { type Commit, readCommit } from '../git/commit.js';
import { isAncestor } from '../git/history.js';
import type { Fault } from '../rules/faults.js';
import { RULES } from '../rules/table.js';
import type { Site } from '../site/site.js';
import { fetchedTips, type Tip } from '../site/tip.js';

/** Up to this many notes, an audit takes no time worth saving, and Gerrit's own check a few seconds. */
const SMALL_TREE = 10_000;

/** What will become of a push of an edit, together with the commits before it that the server lacks. */
export interface PushOutlook {
  /** The hook's verdict, if that is a rejection. */
  rejection?: Findings;
  /** Set if the push only passes as one commit. */
  squash?: { base: string; tree: string };
  /** The faults for which Gerrit's own check refuses any push. Undefined if the tree is too large to look. */
  gerritFaults?: number;
}

/** The latest commit that the server is known to have, among the tip and its ancestors. */
export async function publishedBase({ repository }: Site, { ref, commit }: Tip): Promise<Commit | undefined> {
  let base: Commit | undefined;
  for (const fetched of await fetchedTips(repository, ref)) {
    const [shared] =
      fetched.commit.oid === commit.oid ? [commit.oid] : await repository.mergeBases(fetched.commit.oid, commit.oid);
    if (shared && (!base || (await isAncestor(repository, base.oid, shared))))
      base = await readCommit(repository.objects, shared);
  }
  return base;
}

export async function allFaults(check: NotesCheck, tree: string): Promise<Fault[]> {
  const index = check.site.openNotes(tree, false, check.index.reader.store);
  const faults: Fault[] = [];
  const keep = (fault: Fault): void => {
    if (faults.length < LIMITS.findingsListed) faults.push(fault);
  };
  await auditNotes({ ...check, index, findings: new Findings(check.site) }, keep, { skipsAccounts: true });
  return faults;
}

/** `known` are the faults of the tree, if they are at hand. */
export async function gerritFaultsIn(
  check: NotesCheck,
  tree: string,
  known: Fault[] | undefined,
): Promise<number | undefined> {
  if (!known && (await check.index.reader.count(tree, SMALL_TREE)) >= SMALL_TREE) return undefined;
  const faults = known ?? (await allFaults(check, tree));
  // Only gerrit.config can tell whether a top-level domain is allowed.
  return faults.filter(({ rule }) => RULES[rule].gerritRefuses && (rule !== 'unknown-email-tld' || check.site.gerrit))
    .length;
}

export interface UnpushedEdit {
  site: Site;
  tip: Tip;
  tree: string;
  isAmended: boolean;
  /** Judges an update by the hook's rules. */
  judge(update: Update): Promise<Findings>;
  /** True if Gerrit's own check would refuse the commit that the edit is made on. */
  isParentRefused(): Promise<boolean>;
}

export async function judgeUnpushed({
  site,
  tip,
  tree,
  isAmended,
  judge,
  isParentRefused,
}: UnpushedEdit): Promise<PushOutlook> {
  const { objects } = site.repository;
  const parentOid = isAmended ? tip.commit.parents[0] : tip.commit.oid;
  if (!parentOid) return {};
  const parent = await readCommit(objects, parentOid);
  const base = (await publishedBase(site, tip)) ?? parent;
  if (base.oid === tip.commit.oid) return {};

  const whole = { commit: null, tree, bases: [base.tree] };
  const asOne = await judge(singleStep(base.tree, whole));
  const squash = { base: base.oid, tree };
  if (base.oid === parent.oid) return asOne.isOk ? {} : { rejection: asOne };
  const earlier = await updateBetween(site, base, parent);
  const commits = earlier.commits && [...earlier.commits, { commit: null, tree, bases: [parent.tree] }];
  const asTheyAre = await judge({ ...earlier, commits, whole });
  if (!asTheyAre.isOk) return asOne.isOk ? { squash } : { rejection: asOne };
  return asOne.isOk && (await isParentRefused()) ? { squash } : {};
}
