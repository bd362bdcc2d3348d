import { distinct } from '../../base/collections.js';
import { emailsOf } from '../../gerrit/account.js';
import { accountsOf, isReadable } from '../../gerrit/note.js';
import { readCommit } from '../../git/commit.js';
import { NotesReader } from '../../site/notes/reader.js';
import { publishedBase } from '../../site/published.js';
import type { Action, ActionList } from '../action.js';
import type { Needs } from '../needs.js';
import type { OpenBranch } from './branch.js';

/**
 * An amended commit reaches the server together with everything else that is not pushed yet. This adds an item to the
 * edit that changes nothing, and has those changes loaded and compared along with the edit's own.
 */
export async function withUnpushedChanges({ site, tip }: OpenBranch, list: ActionList): Promise<ActionList> {
  const { objects } = site.repository;
  const [parent] = tip.commit.parents;
  const base = (await publishedBase(site, tip)) ?? (parent && (await readCommit(objects, parent)));
  if (!base) return list;
  const changes = await new NotesReader(objects).changes(base.tree, tip.commit.tree);
  const changed = [...changes.removed, ...changes.added].filter(isReadable);
  const needs: Needs = {
    keys: distinct(changed.map(({ content }) => content.key)),
    emails: emailsOf(changed),
    accounts: accountsOf(changed),
  };
  const action: Action = {
    summary: '',
    needs,
    apply(draft) {
      draft.unpushed = changes;
    },
  };
  return {
    ...list,
    itemCount: list.itemCount + 1,
    ofItems: (items) =>
      items.at(-1) === list.itemCount ? [...list.ofItems(items.slice(0, -1)), action] : list.ofItems(items),
  };
}
