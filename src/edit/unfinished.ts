// The refs of two repositories cannot move together. A file in All-Users says when an edit is between the two.

import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { undoCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { readIfPresent } from '../base/files.js';
import { shortId } from '../base/text.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { hasReached } from '../git/history.js';
import { openAllProjects } from '../site/other-project.js';
import type { Site } from '../site/site.js';
import { ensureStateDirectory, stateDirectory } from '../site/state-directory.js';
import type { RefMove } from './outcome.js';
import { untoldAdvice, untoldEdit } from './untold.js';

const recordOf = (users: Site): string => join(stateDirectory(users.repository.location), 'unfinished');

export function recordUnfinished(users: Site, projectsCommit: string, { name, to }: RefMove): void {
  ensureStateDirectory(users.repository.location);
  writeFileSync(recordOf(users), `${projectsCommit} ${name} ${to}`);
}

export const recordFinished = (users: Site): void => rmSync(recordOf(users), { force: true });

/** The tip of All-Projects, if it is half of an edit whose other half was never written. */
export async function unfinishedCommit(users: Site): Promise<string | undefined> {
  const [projectsCommit, name = '', to = ''] = readIfPresent(recordOf(users))?.toString().split(' ') ?? [];
  const projects = projectsCommit ? await openAllProjects(users) : undefined;
  if (!projects || 'unavailable' in projects || projects.tip.commit.oid !== projectsCommit) return undefined;
  return (await hasReached(users.repository, name, to)) ? undefined : projectsCommit;
}

/** Says what an earlier edit that was stopped has changed, if it could not say so itself. */
export async function adviceIfUnfinished(users: Site): Promise<Advice | undefined> {
  const [commit, untold] = [await unfinishedCommit(users), await untoldEdit(users)];
  if (commit === undefined) return untold && untoldAdvice(untold);
  return new Advice(
    `an edit has changed ${SERVICE_USER_DB} in commit ${shortId(commit)}, and stopped before it changed All-Users. The same command finishes the job. Or else, to undo that commit`,
    undoCommand(users, commit),
  );
}
