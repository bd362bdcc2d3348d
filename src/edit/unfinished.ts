// The refs of two repositories cannot move together. A file in All-Users says when an edit is between the two.

import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { idguardCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { readIfPresent } from '../base/files.js';
import { shortId } from '../base/text.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { isAncestor } from '../git/history.js';
import { openAllProjects } from '../site/other-project.js';
import type { Site } from '../site/site.js';
import { ensureStateDirectory, stateDirectory } from '../site/state-directory.js';
import type { RefMove } from './outcome.js';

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
  const [now, planned] = await Promise.all([users.repository.resolve(name), users.repository.resolve(to)]);
  return now && planned && (await isAncestor(users.repository, planned, now)) ? undefined : projectsCommit;
}

export function unfinishedAdvice(users: Site, commit: string): Advice {
  return new Advice(
    `an edit has changed ${SERVICE_USER_DB} in commit ${shortId(commit)}, and stopped before it changed All-Users. The same command finishes the job. Or else, to undo that commit`,
    idguardCommand(users, { kind: 'undo', commit }),
  );
}

export async function adviceIfUnfinished(users: Site): Promise<Advice | undefined> {
  const commit = await unfinishedCommit(users);
  return commit === undefined ? undefined : unfinishedAdvice(users, commit);
}
