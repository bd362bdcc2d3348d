// Builds the commands that push an edit, and those that undo it.

import { compact } from 'es-toolkit';
import { remoteUrl } from '../advice/gerrit.js';
import { gitCommand, gitCommandIn } from '../advice/git.js';
import { undoCommand } from '../advice/idguard.js';
import { shellWord } from '../advice/shell.js';
import { Advice, count, listSome } from '../base/messages.js';
import { parseBoolean } from '../config/values.js';
import type { EditOutcome, RefMove, RepositoryEdit } from '../edit/outcome.js';
import { accountMovesOf, listPath, MOST_ACCOUNTS_IN_COMMAND } from '../edit/write/lists.js';
import { CONFIG_REF, isGuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { ZERO_OID } from '../git/objects.js';
import { remoteOf } from '../git/repository.js';
import type { Site } from '../site/site.js';

function pushCommand({ site }: RepositoryEdit, ...words: string[]): string {
  const remote = remoteOf(site.repository) ?? 'origin';
  // Git refuses a refspec for a remote that is set up as a mirror.
  const isMirror = parseBoolean(site.repository.config.get(`remote.${remote}.mirror`) ?? 'false');
  return gitCommand(site, ...(isMirror ? ['-c', `remote.${remote}.mirror=false`] : []), 'push', remote, ...words);
}

const goesThroughGerrit = (site: Site): boolean => /^(https?|ssh):\/\/|^[^/]+:[^/]/.test(remoteUrl(site) ?? '');

const HOW_TO_SKIP_VALIDATION =
  "Skipping it needs the permissions Forge Author, Forge Committer, Forge Server and Push Merge. Gerrit 3.5 cannot skip it, so with that version run idguard on the server instead. To push without Gerrit's check, run";

function guardedRefPush(edit: RepositoryEdit, { name, serverRef }: RefMove): Advice {
  const gerritFaults = edit.outlook?.gerritFaults;
  const refspec = `${name}:${serverRef}`;
  const push = pushCommand(edit, refspec);
  if (serverRef === CONFIG_REF) return new Advice(`push the change to ${SERVICE_USER_DB}`, push);
  if (gerritFaults === 0) return new Advice('push the external IDs', push);
  const why = gerritFaults
    ? `push the external IDs. Gerrit's own check rejects every push while the site has problems, and ${count(gerritFaults, 'problem remains', 'problems remain')}. Either fix the rest first, with --amend, or skip that check`
    : "push the external IDs. On a site of this size Gerrit's own check takes long, and it rejects every push while the site has any problem, so skip that check";
  if (goesThroughGerrit(edit.site))
    return new Advice(`${why}. ${HOW_TO_SKIP_VALIDATION}`, pushCommand(edit, '-o', 'skip-validation', refspec));
  const text = `${why} with "-o skip-validation". Your remote does not go through Gerrit, so this command does not need the option`;
  return new Advice(text, push);
}

function guardedRefPushSteps(edit: RepositoryEdit, move: RefMove): Advice[] {
  const { squash } = edit.outlook ?? {};
  const push = guardedRefPush(edit, move);
  if (!squash) return [push];
  const commit = gitCommand(edit.site, 'commit-tree', '-p', squash.base, '-m', 'Edit external IDs', squash.tree);
  const text =
    'squash your commits into one, unless the earlier ones are on the server by now. Each pushed commit is checked, and an earlier one would be rejected';
  return [new Advice(text, `${gitCommand(edit.site, 'update-ref', move.name)} "$(${commit})"`), push];
}

/** Gerrit's push is not atomic. In this order, nobody is locked out if the pushes stop after any one. */
export function pushSteps(outcome: EditOutcome): Advice[] {
  const edits = outcome.edits.filter(({ site }) => site.isClone);
  const [rejection] = compact(edits.map(({ outlook }) => outlook?.rejection));
  if (rejection) {
    const rules = listSome([...rejection.counts.keys()], String);
    const text = `do not push yet. Together with your earlier commits, this edit would be rejected by the hook (${rules}). Fix that with another edit, and add --amend to it`;
    return [new Advice(text)];
  }
  const guardedRefSteps = edits.flatMap((edit) =>
    edit.moves.filter(({ serverRef }) => isGuardedRef(serverRef)).flatMap((move) => guardedRefPushSteps(edit, move)),
  );

  const accountSteps = edits.flatMap((edit) => {
    const names = accountMovesOf(edit).map(({ name }) => name);
    if (names.length === 0) return [];
    const isMany = names.length > MOST_ACCOUNTS_IN_COMMAND;
    const command = isMany
      ? `xargs ${pushCommand(edit)} <${shellWord(listPath(edit, 'push'))}`
      : pushCommand(edit, ...names);
    const when = guardedRefSteps.length > 0 ? 'after that push has succeeded, ' : '';
    return new Advice(`${when}push the changed accounts`, command);
  });
  return [...guardedRefSteps, ...accountSteps];
}

/**
 * Returns the git commands that drop an unpushed edit. Each command names the ref or branch that was moved, and fails
 * rather than lose a later commit.
 */
function dropCommands({ site, moves }: RepositoryEdit): string[] {
  const git = (...words: string[]): string => gitCommandIn(site, ...words);
  return moves.map(({ name, branch, from, to }) => {
    if (name !== 'HEAD')
      return from === ZERO_OID ? git('update-ref', '-d', name, to) : git('update-ref', name, from, to);
    return branch ? git('rebase', '--quiet', '--onto', from, to, branch) : git('checkout', '--quiet', '--detach', from);
  });
}

export function undoAdvice({ site, edits, dryRun }: EditOutcome): Advice | undefined {
  const [main] = edits;
  if (!main || dryRun) return undefined;
  const undo = main.hasTrailers ? undoCommand(site, main.moves[0]?.to ?? '') : undefined;
  if (!site.isClone) return new Advice('to undo this edit', undo);
  return undo && accountMovesOf(main).length > MOST_ACCOUNTS_IN_COMMAND
    ? new Advice('to undo this edit on all its refs at once', undo)
    : new Advice('to undo this edit before you have pushed it', ...edits.flatMap(dropCommands));
}
