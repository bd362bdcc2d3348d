import type { InstallResult } from '../install/install.js';
import type { HookStatus, RepositoryStatus, Status } from '../install/status.js';
import { escapeUnprintable, shellWord, shortId } from '../text.js';
import { modeText, noticeLines, skippedLines, tally } from './findings-text.js';

const warningLines = (warnings: string[]): string[] => warnings.map((warning) => `warning: ${warning}`);

function auditLines({ repository, report }: InstallResult['audits'][number]): string[] {
  const checked = report.checked.map(({ ref, commit }) => `${ref} at ${shortId(commit ?? '')}`).join(' and ');
  const listing = `, for which idguard blocks no push. List them: idguard check ${shellWord(repository)}`;
  const faults = checked
    ? `existing faults in ${checked}: ${tally(report)}${report.omitted > 0 ? listing : ''}`
    : 'nothing to check yet';
  const details = [modeText(report), faults, ...skippedLines(report), ...noticeLines(report.notices)];
  return [repository, ...details.map((line) => `  ${line}`)];
}

export function installLines(result: InstallResult, verb: 'installed' | 'uninstalled'): string[] {
  const { dryRun, actions, hooks } = result;
  const kinds = hooks.map(({ kind }) => kind).join(', ') || 'no hook';
  const unchanged = verb === 'installed' ? `already installed: ${kinds}` : 'idguard is not installed here';
  const outcome = dryRun ? 'dry run: nothing was changed' : `${verb} idguard ${IDGUARD_VERSION}: ${kinds}`;
  return [
    ...actions.map((action) => (dryRun ? `would ${action}` : action)),
    actions.length === 0 ? unchanged : outcome,
    ...result.audits.flatMap(auditLines),
    ...warningLines(result.warnings),
    ...noticeLines(result.notices),
  ].map(escapeUnprintable);
}

function hookStatusLines({ kind, path, installedVersion, problem, previousHook }: HookStatus): string[] {
  if (installedVersion === null) return [`${kind}: not installed at ${path}`];
  return [
    `${kind}: version ${installedVersion} at ${path}`,
    problem === null ? '  it runs' : `  it does not run: ${problem}`,
    ...(previousHook ? [`  before it runs ${previousHook}`] : []),
  ];
}

function repositoryStatusLines({ repository, reader, hasIndex, settings }: RepositoryStatus): string[] {
  const shown = Object.entries(settings).filter(
    ([name, { source }]) => !name.includes('.rule.') || source !== 'default',
  );
  return [
    `${repository}: read through ${reader}, ${hasIndex ? 'with an index' : 'no index'}`,
    ...shown.map(([name, { value, source }]) => `  ${name} = ${value} (${source})`),
  ];
}

export function statusLines(status: Status): string[] {
  return [
    `idguard ${status.programVersion}`,
    ...status.hooks.flatMap(hookStatusLines),
    ...status.repositories.flatMap(repositoryStatusLines),
    ...warningLines(status.warnings),
    ...noticeLines(status.notices),
  ].map(escapeUnprintable);
}
