import type { Advice } from '../base/advice.js';
import { subtract } from '../base/collections.js';
import { CannotRun, MissingObject } from '../base/errors.js';
import { shortId } from '../base/text.js';
import { Findings } from '../check/findings.js';
import { notesCheck } from '../check/notes-check.js';
import { isMixedCaseName } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { isReadable, type ReadableNote } from '../gerrit/note.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { readCommit } from '../git/commit.js';
import { keepingTrees } from '../git/kept-trees.js';
import { NewObjects } from '../git/new-objects.js';
import type { Fault } from '../rules/faults.js';
import { Accounts } from '../site/accounts.js';
import { idguardCommand } from '../site/commands.js';
import { NoteIndex } from '../site/index/note-index.js';
import { openAllUsers } from '../site/service-users.js';
import type { Site, Unavailable } from '../site/site.js';
import { findTip, isAllProjects, requireTip, type Tip } from '../site/tip.js';
import type { Action } from './action.js';
import { chooseMode, type ModeChoice, requireReadyFor, runInEitherMode } from './choose-mode.js';
import type { Draft, Loaded, NoteHistory } from './draft.js';
import { type LoadedNotes, loadNamed, loadNotes } from './load.js';
import { Refusal } from './result.js';
import { migrationOf, runActions } from './run-actions.js';
import { ServiceUsersDraft } from './service-users-draft.js';
import { readServiceUsers, type ServiceUsersSource } from './service-users-edit.js';

export interface EditRequest {
  actions: Action[];
  amend?: boolean;
  dryRun?: boolean;
  /** The commit that a plan was made from. */
  planBase?: string;
}

/** A draft that all the actions have run on, with what it was read from. */
export interface Prepared {
  draft: Draft;
  /** In All-Projects, that of the All-Users beside it, if there is one. */
  index: NoteIndex | Unavailable;
  objects: NewObjects;
  accounts: Accounts;
  serviceUsers: ServiceUsersSource;
  /** The mode to judge by. */
  mode: Mode;
  oldFaults: Fault[] | undefined;
  notices: Advice[];
}

const NO_NOTES: LoadedNotes = { notes: [], bytes: new Map(), refileable: [], blockedNotes: 0, faults: undefined };

/** The tip that an edit is about: the notes, unless this is All-Projects. */
export async function tipToEdit(site: Site, actions: Action[]): Promise<Tip> {
  const notes = await findTip(site, EXTERNAL_IDS_REF);
  const isOnlyForProjects =
    actions.every(({ needs, line }) => needs.serviceUsers === 'only' && !line) && actions.length > 0;
  if (notes && isOnlyForProjects) {
    throw new CannotRun(
      `${site.dir} is All-Users, and service users are kept in All-Projects. Run this there, as with -C ${site.projectDir('allProjects')}`,
    );
  }
  const mayBeProjects =
    actions.every(({ needs }) => needs.serviceUsers) && (isOnlyForProjects || (await isAllProjects(site)));
  return notes ?? requireTip(site, mayBeProjects ? CONFIG_REF : EXTERNAL_IDS_REF);
}

/** The accounts whose keys or emails differ from those at the base of the plan. */
async function accountsChangedSince(site: Site, index: NoteIndex, base: string): Promise<Set<number>> {
  const { tree } = await readCommit(site.repository.objects, base).catch((error: unknown) => {
    if (!(error instanceof MissingObject)) throw error;
    throw new CannotRun(
      `the plan was made from commit ${shortId(base)}, which ${site.dir} does not have. Fetch it, or make the plan here`,
    );
  });
  const changes = await index.reader.changes(tree, index.tree);
  const [before, after] = [changes.removed.filter(isReadable), changes.added.filter(isReadable)];
  const idOf = ({ content }: ReadableNote): string => `${content.account} ${content.key}\n${content.email}`;
  return new Set(
    [...subtract(before, after, idOf), ...subtract(after, before, idOf)].map(({ content }) => content.account),
  );
}

function refuseIfChanged(changed: Set<number>, edits: [action: Action | undefined, accounts: number[]][]): void {
  for (const [action, accounts] of edits) {
    const account = accounts.find((each) => changed.has(each));
    if (account === undefined || action?.needs.wholeTree || !action) continue;
    const text = `the external IDs of account ${account} have changed since the plan was made. If it is not applied already, make a new plan`;
    throw new Refusal(text).with({ line: action.line });
  }
}

/** Reads what the actions need, and runs them. */
export async function prepare(
  site: Site,
  tip: Tip,
  { actions, planBase, dryRun = false }: EditRequest,
): Promise<Prepared> {
  const objects = new NewObjects(keepingTrees(site.repository.objects));
  const editsNotes = tip.ref === EXTERNAL_IDS_REF;
  const serviceUsers = await readServiceUsers(
    editsNotes ? await site.sibling('allProjects') : site,
    actions,
    editsNotes,
  );
  const needs = actions.map((action) => action.needs);
  if (needs.some(({ wholeTree }) => wholeTree === 'fix')) {
    needs.push({ keys: new ServiceUsersDraft(serviceUsers.bytes).names.map((name) => `username:${name}`) });
  }
  const index = editsNotes ? site.openNotes(tip.commit.tree, true, objects) : await openAllUsers(site);
  const accounts = new Accounts(site);
  const changed =
    planBase && editsNotes ? await accountsChangedSince(site, index as NoteIndex, planBase) : new Set<number>();
  refuseIfChanged(
    changed,
    actions.map((action) => [action, action.needs.accounts ?? []]),
  );

  const to = migrationOf(actions);
  const notices = to ? requireReadyFor(to, site, dryRun) : [];
  let choice: ModeChoice | undefined = to || !editsNotes ? { mode: to ? 'migration' : site.mode } : undefined;
  if (needs.some(({ wholeTree }) => wholeTree)) choice ??= await chooseMode(site, tip, index as NoteIndex);

  const check = notesCheck(new Findings(site), index as NoteIndex, accounts, choice?.mode);
  let notes = NO_NOTES;
  if (editsNotes) notes = await loadNotes(check, needs);
  else if (index instanceof NoteIndex) notes = { ...NO_NOTES, notes: await loadNamed(index, needs) };
  const keys = [
    ...needs.flatMap((each) => each.keys ?? []),
    ...notes.notes.flatMap(({ content }) => content.key ?? []),
  ];
  choice ??= keys.some(isMixedCaseName) ? await chooseMode(site, tip, index as NoteIndex) : { mode: site.mode };

  const mode = choice.mode ?? 'migration';
  const owners = [
    ...needs.flatMap((each) => each.accounts ?? []),
    ...notes.notes.filter(isReadable).map(({ content }) => content.account),
  ];
  const loaded: Loaded = {
    ...notes,
    editsNotes,
    whyNoNotes: 'unavailable' in index ? index.unavailable : undefined,
    accounts: editsNotes ? await accounts.read(owners) : new Map(),
    serviceUsers: serviceUsers.bytes,
    isResumed: serviceUsers.isResumed,
    context: { ...check.context, mode },
    site,
    command: (words) => idguardCommand(site, words),
  };
  const draft = choice.mode ? runActions(loaded, actions, choice.mode) : runInEitherMode(loaded, actions);
  const accountsOfHistory = ({ stored, latest }: NoteHistory): number[] =>
    [stored, latest].flatMap((note) => (note && isReadable(note) ? note.content.account : []));
  if (changed.size > 0)
    refuseIfChanged(
      changed,
      draft.histories.map((history) => [history.by, accountsOfHistory(history)]),
    );
  return {
    draft,
    index,
    objects,
    accounts,
    serviceUsers,
    mode,
    oldFaults: notes.faults,
    notices: [...notices, ...[choice.notice ?? []].flat()],
  };
}
