import { Advice } from '../../base/advice.js';
import type { FinalMode } from '../../gerrit/mode.js';
import { gerritState } from '../../site/running.js';
import type { Site } from '../../site/site.js';
import { Refusal } from '../refusal.js';

/**
 * Refuses a migration that would break logins on a running Gerrit. In either direction, Gerrit must be stopped, accept
 * both note IDs (migration mode), or be in the target mode. Returns a warning instead in a dry run, or if it is unknown
 * whether Gerrit is running.
 */
export function requireReadyForMigration(
  to: FinalMode | undefined,
  { gerrit, isServed }: Site,
  isDryRun: boolean,
): Advice[] {
  if (!to || !gerrit || !isServed || gerrit.mode === 'migration' || gerrit.mode === to) return [];
  const state = gerritState(gerrit.dir);
  const harm = `once the external IDs are migrated, nobody with a capital letter in their username can log in while ${gerrit.modeSource} still says ${gerrit.mode}`;
  const refusal = `Gerrit is running, and ${harm}. Stop Gerrit first, or restart it in migration mode`;
  if (state === 'running' && isDryRun)
    return [new Advice(`without --dry-run, this would be refused at the moment: ${refusal}`)];
  if (state === 'running') throw new Refusal(refusal);
  return state === 'unknown'
    ? [
        new Advice(
          `idguard cannot tell whether Gerrit is running. If it is, stop it or put it in migration mode now: ${harm}`,
        ),
      ]
    : [];
}
