import { shellLine } from '../advice/shell.js';
import { Advice } from '../base/advice.js';
import { escapeUnprintable, shortId } from '../base/text.js';
import { adviceLines, wrap } from '../base/wrap.js';
import { skippedTexts } from '../check/findings.js';
import type { DiskChange } from '../install/actions.js';
import type { InstallOutcome } from '../install/install.js';
import type { HookStatus, RepositoryStatus, Status } from '../install/status.js';
import { toReport } from './findings.js';
import { modeText, tally } from './findings-text.js';
import { noticeLines } from './layout.js';
import type { Report } from './types.js';

/** What `--format json` prints for install and uninstall. */
export interface InstallResult extends Omit<InstallOutcome, 'audits' | 'actions'> {
  actions: string[];
  version: 1;
  /** False while a line has to be added by hand. */
  ok: boolean;
  audits: { repository: string; report: Report<Advice> }[];
}

export function toInstallResult(outcome: InstallOutcome): InstallResult {
  const audits = outcome.audits.map((findings) => ({ repository: findings.site.dir, report: toReport(findings) }));
  return {
    version: 1,
    ok: outcome.byHand.length === 0,
    ...outcome,
    actions: outcome.actions.map(({ description }) => description),
    audits,
  };
}

const warningLines = (warnings: string[]): string[] => warnings.flatMap((warning) => wrap(warning, 'warning: '));

function auditLines({ repository, report }: InstallResult['audits'][number]): string[] {
  const checked = report.checked.map(({ ref, commit }) => `${ref} at ${shortId(commit ?? '')}`).join(' and ');
  const faults = checked ? `existing faults in ${checked}: ${tally(report)}` : 'nothing to check yet';
  const listing = new Advice(
    'idguard rejects no push for those. To list them',
    shellLine(['idguard', 'check', repository]),
  );
  const details = [modeText(report), faults, ...skippedTexts(report.skipped)].map((text) => new Advice(text));
  return [
    escapeUnprintable(repository),
    ...[...details, ...(report.omitted > 0 ? [listing] : []), ...report.notices].flatMap((detail) =>
      adviceLines(detail, '  '),
    ),
  ];
}

function byHandLines({ path, line }: InstallResult['byHand'][number]): string[] {
  const text = `${path} is another hook, and idguard leaves it as it is. Nothing is guarded there until you add this line to it, right after its #! line. If it is no shell script, have it do the same`;
  return adviceLines(new Advice(text, line), 'refused: ');
}

export function installLines(
  result: InstallResult,
  changes: DiskChange[],
  verb: 'installed' | 'uninstalled',
): string[] {
  const { dryRun, actions, hooks, byHand } = result;
  const kinds =
    hooks
      .filter(({ path }) => !byHand.some((hook) => hook.path === path))
      .map(({ kind }) => kind)
      .join(', ') || 'no hook';
  const unchanged = verb === 'installed' ? `already installed: ${kinds}` : 'idguard is not installed here';
  const outcome = dryRun ? 'dry run: nothing was changed' : `${verb} idguard ${IDGUARD_VERSION}: ${kinds}`;
  const shown = changes.filter(({ isOfProgram }) => dryRun || !isOfProgram).map(({ description }) => description);
  return [
    ...wrap(actions.length === 0 ? unchanged : outcome),
    ...shown.map((action) => `  ${escapeUnprintable(dryRun ? `would ${action}` : action)}`),
    ...result.audits.flatMap(auditLines),
    ...warningLines(result.warnings),
    ...noticeLines(result.notices),
    ...byHand.flatMap(byHandLines),
  ];
}

function hookStatusLines({ kind, path, installedVersion, problem, previousHook }: HookStatus): string[] {
  if (installedVersion === null) return wrap(`${kind}: not installed at ${path}`);
  const details = [
    problem === null ? 'it runs' : `it does not run: ${problem}`,
    ...(previousHook ? [`before it runs ${previousHook}`] : []),
  ];
  return [...wrap(`${kind}: version ${installedVersion} at ${path}`), ...details.flatMap((text) => wrap(text, '  '))];
}

function repositoryStatusLines({ repository, reader, hasIndex, settings }: RepositoryStatus): string[] {
  const shown = Object.entries(settings).filter(
    ([name, { source }]) => !name.includes('.rule.') || source !== 'default',
  );
  return [
    ...wrap(`${repository}: read through ${reader}, ${hasIndex ? 'with an index' : 'no index'}`),
    ...shown.flatMap(([name, { value, source }]) => wrap(`${name} = ${value} (${source})`, '  ')),
  ];
}

export function statusLines(result: Status): string[] {
  return [
    `idguard ${result.programVersion}`,
    ...result.hooks.flatMap(hookStatusLines),
    ...result.repositories.flatMap(repositoryStatusLines),
    ...warningLines(result.warnings),
    ...noticeLines(result.notices),
  ];
}
