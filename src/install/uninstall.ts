import { readdirSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { groupBy } from '../base/collections.js';
import { CannotRun } from '../base/errors.js';
import { ifPresent, realPath } from '../base/files.js';
import { listSome } from '../base/text.js';
import { type Location, repositoryAt } from '../git/location.js';
import { isRecordName, stateDirectory } from '../site/state-directory.js';
import { type DiskChange, perform, planRemoval } from './disk-changes.js';
import type { InstallOutcome } from './install.js';
import { directoriesOf, gitHookSlots, type Installation, isInstalled } from './installation.js';
import { callsLauncher, isLauncher, isTaken, type Slot } from './launcher.js';
import { planProgramRemoval, planRepositoryList, repositoriesUsing } from './program-files.js';
import { planLinksRemoval, planRestoring, savedHookOf } from './saved-hook.js';

/** The other repositories that idguard was installed for, and that still take their hooks from this directory. */
async function otherRepositoriesUsing(hooksDir: string, repositories: Location[]): Promise<string[]> {
  const others: string[] = [];
  for (const gitDir of repositoriesUsing(hooksDir)) {
    const location = repositoryAt(gitDir);
    if (!location || repositories.some(({ commonDir }) => realPath(commonDir) === realPath(gitDir))) continue;
    if (
      directoriesOf(await gitHookSlots(location))
        .map(realPath)
        .includes(realPath(hooksDir))
    )
      others.push(gitDir);
  }
  return others;
}

/** Each step looks only at what is still there, so a second run finishes what a first one left. */
export async function uninstall(
  { possibleSlots, repositories }: Installation,
  dryRun: boolean,
): Promise<InstallOutcome> {
  const planned: DiskChange[] = [];
  const hooks: Slot[] = [];
  const warnings: string[] = [];
  for (const [dir, slots] of groupBy(possibleSlots, ({ path }) => dirname(path))) {
    const others = await otherRepositoriesUsing(dir, repositories);
    if (others.length > 0) {
      planned.push(...planRepositoryList(dir, others));
      warnings.push(
        `the hooks in ${realPath(dir)} were not removed, because they also check ${listSome(others, String)}. They still run for this repository too`,
      );
      continue;
    }
    const caller = slots.find(callsLauncher);
    if (caller)
      throw new CannotRun(
        `${caller.path} has a line that calls idguard, and would reject every push after the uninstall. Delete that line first`,
      );
    for (const slot of slots) {
      if (isInstalled(slot)) hooks.push(slot);
      const saved = savedHookOf(slot);
      if (saved && isTaken(slot))
        warnings.push(`${saved} was not restored, because ${slot.path} is not idguard's hook`);
      else if (saved) planned.push(...planRestoring(slot));
      else if (isLauncher(slot.path)) planned.push(...planRemoval(slot.path));
    }
    planned.push(...planLinksRemoval(dir), ...planProgramRemoval(dir));
  }
  for (const dir of repositories.map(stateDirectory)) {
    const paths = (ifPresent(() => readdirSync(dir, { recursive: true, encoding: 'utf8' })) ?? []).map((path) =>
      basename(path),
    );
    if (!paths.some((name) => isRecordName(name) || name.endsWith('.running'))) planned.push(...planRemoval(dir));
    else
      warnings.push(
        `${dir} was kept, because an edit is running or was stopped. Its record is needed to finish or undo it`,
      );
  }
  const actions = await perform(planned, dryRun);
  return { dryRun, hooks, actions, byHand: [], audits: [], bundledNodes: [], canRun: true, warnings, notices: [] };
}
