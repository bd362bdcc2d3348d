import { uniq, without } from 'es-toolkit';
import { memoizeByObject } from '../../base/collections.js';
import { listSome, quote, show } from '../../base/messages.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { NewObjects } from '../../git/new-objects.js';
import { ZERO_OID } from '../../git/objects.js';
import { checkedOutBranches, uncommittedPaths } from '../../git/work-tree.js';
import type { Tip } from '../../site/tip.js';
import { Refusal } from '../refusal.js';

/** One of the two guarded refs, as an edit finds it. */
export interface Branch extends Tip {
  /** The repository's objects, and those that the edit adds. */
  objects: NewObjects;
}

export const openBranch = (tip: Tip): Branch => ({ ...tip, objects: new NewObjects(tip.site.repository.objects) });

/** An untracked file only blocks an edit if its name could belong on the branch, unlike that of a saved plan. */
const looksLikeContent = (path: string): boolean => path === SERVICE_USER_DB || /^[0-9a-f/]{30,}$/i.test(path);

function refuseAmbiguousBranch({ source, rivals, branches }: Tip): void {
  const candidates = [...rivals.map((rival) => rival.source), ...(branches.length > 1 ? branches : [])];
  const others = without(uniq(candidates), source);
  if (source === 'HEAD' || others.length === 0) return;
  throw new Refusal(
    `it is not clear which branch to edit: ${show(source)} or ${listSome(others, show)}. Check out the one that you mean`,
  );
}

/** The local ref that an edit of the branch moves. It refuses if a commit could lose work. */
export const localRefOf = memoizeByObject(async (tip: Branch): Promise<LocalRef> => {
  const { site, ref: serverRef, source, commit } = tip;
  const git = site.requireGit();
  refuseAmbiguousBranch(tip);
  if (source === 'HEAD') {
    const { changed, untracked } = await uncommittedPaths(git);
    const paths = [...changed, ...untracked.filter(looksLikeContent)];
    if (paths.length > 0)
      throw new Refusal(`there are uncommitted changes to ${listSome(paths, quote, 3)}. Commit or stash them first`);
    const branch = await git.query(['symbolic-ref', '--quiet', '--short', 'HEAD']);
    return { name: source, branch, serverRef, from: commit.oid };
  }

  // A ref that was only fetched must keep matching the server, so the edit goes on a local ref instead.
  const isLocal = source === serverRef || source.startsWith('refs/heads/');
  const name = isLocal ? source : serverRef;
  if (site.repository.location.workTree && (await checkedOutBranches(git)).includes(name)) {
    throw new Refusal(`the branch ${show(name)} is checked out in another work tree. Run the command there`);
  }
  return { name, serverRef, from: isLocal ? commit.oid : (site.repository.refs.get(name) ?? ZERO_OID) };
});

/** The ref of a repository that an edit moves. */
export interface LocalRef {
  /** HEAD, or the full name of a local ref. */
  name: string;
  /** The branch that is checked out, if `name` is HEAD and there is one. */
  branch?: string;
  serverRef: string;
  /** The commit before the edit. All zeros if the ref does not exist in this repository yet. */
  from: string;
}
