import { programName, shellLine } from '../advice/shell.js';
import { Advice, count, escapeUnprintable, listAll } from '../base/messages.js';
import { sentenceLines, wrap } from '../base/wrap.js';
import { type Findings, skippedTexts } from '../check/findings.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { InstallOutcome } from '../install/install.js';
import type { BundledNodeStatus, HookStatus, RepositoryStatus, Status } from '../install/status.js';
import { toReport } from './findings.js';
import { errorAndWarningCountText, modeText } from './findings-text.js';
import { noticeLines, sections, withHeading } from './layout.js';

/** What `--format json` prints for install and uninstall. */
export function installJson(outcome: InstallOutcome): object {
  const audits = outcome.audits.map((findings) => ({ repository: findings.site.dir, report: toReport(findings) }));
  return { version: 1, ...outcome, actions: outcome.actions.map(({ description }) => description), audits };
}

const warningLines = (warnings: string[]): string[] =>
  warnings.flatMap((warning) => sentenceLines(warning, 'Warning: '));

const field = (label: string, text: string): string[] => wrap(text, `  ${label}: `, '    ');

function auditLines(findings: Findings): string[] {
  const repository = findings.site.dir;
  const report = toReport(findings);
  const existing =
    report.checked.length > 0
      ? (errorAndWarningCountText(report) ?? 'none')
      : 'none, because there is nothing to check yet';
  const listing = new Advice(
    report.errors > 0 && report.checked.some(({ ref }) => ref === EXTERNAL_IDS_REF)
      ? 'idguard lets pushes through despite existing problems. But Gerrit\'s own check rejects every push of external IDs while it finds one, so fix them with "idguard plan", or push with "-o skip-validation" (see docs/installing.md). To list them, run'
      : 'existing problems do not block a push. To list them, run',
    shellLine([programName(), 'check', repository]),
  );
  return [
    `Repository: ${escapeUnprintable(repository)}`,
    ...field('mode', modeText(report)),
    ...field('existing problems', existing),
    ...skippedTexts(report.skipped).flatMap((text) => field('not checked', text)),
    ...[...(report.omitted > 0 ? [listing] : []), ...report.notices].flatMap((advice) => sentenceLines(advice, '  ')),
  ];
}

function byHandLines({ path, line }: InstallOutcome['byHand'][number]): string[] {
  const text = `${path} already exists, and idguard does not change it. That hook checks nothing with idguard until you add the following line to it, right after its #! line. If it is not a shell script, make it do the same`;
  return sentenceLines(new Advice(text, line));
}

function bundledNodeLines({ path, command, version, problem }: BundledNodeStatus): string[] {
  return [
    `Bundled Node: ${problem === null ? 'works' : 'does not work'}`,
    ...(problem === null ? field('version', String(version)) : field('cause', problem)),
    ...field('file', path),
    ...field('run idguard with', command),
  ];
}

type Verb = 'Installed' | 'Uninstalled';

function installSummary({ ok, dryRun, actions, hooks, byHand }: InstallOutcome, verb: Verb): string {
  const kinds = hooks.filter(({ path }) => !byHand.some((hook) => hook.path === path)).map(({ kind }) => kind);
  const asHooks = kinds.length > 0 ? ` (${kinds.length > 1 ? 'hooks' : 'hook'}: ${listAll(kinds)})` : '';
  if (dryRun && actions.length > 0) return 'Dry run: nothing was changed.';
  if (byHand.length > 0)
    return `The installation is not complete: you have to edit ${count(byHand.length, 'existing hook')}.`;
  if (!ok) return 'The hooks are installed, but they do not work until you fix the problem below.';
  if (actions.length > 0) return `${verb} idguard ${IDGUARD_VERSION}${asHooks}.`;
  return verb === 'Installed' ? `idguard is already installed${asHooks}.` : 'idguard is not installed here.';
}

export function installLines(outcome: InstallOutcome, verb: Verb): Iterable<string> {
  const { dryRun, actions, byHand, bundledNodes, audits, warnings, notices } = outcome;
  const shown = actions.filter(({ isOfProgram }) => dryRun || !isOfProgram);
  return sections(
    wrap(installSummary(outcome, verb)),
    ...byHand.map(byHandLines),
    ...bundledNodes.map(bundledNodeLines),
    warningLines(warnings),
    ...audits.map(auditLines),
    noticeLines(notices),
    withHeading(
      dryRun ? 'Steps that would be taken:' : 'Steps taken:',
      shown.map(({ description }) => `  ${escapeUnprintable(description)}`),
    ),
  );
}

function hookStatusLines({ kind, path, installedVersion, problem }: HookStatus): string[] {
  const state = problem === null ? 'works' : `does not work: ${problem}`;
  return [
    ...wrap(`Hook ${kind}: ${installedVersion === null ? 'not installed' : state}`),
    ...(installedVersion === null ? [] : field('version', installedVersion)),
    ...field('file', path),
  ];
}

function repositoryStatusLines({ repository, reader, hasIndex, settings }: RepositoryStatus): string[] {
  const shown = Object.entries(settings).filter(
    ([name, { source }]) => !name.includes('.rule.') || source !== 'default',
  );
  return [
    ...wrap(repository, 'Repository: '),
    ...shown.flatMap(([name, { value, source }]) =>
      field(name, `${value} (${source === 'default' ? 'the default' : `from ${source}`})`),
    ),
    ...field('read with', reader),
    ...field("idguard's index", hasIndex ? 'present' : 'none'),
  ];
}

export function statusLines(status: Status): Iterable<string> {
  const { ok, programVersion, hooks, bundledNodes, repositories, warnings, notices } = status;
  const isInstalled = hooks.some(({ installedVersion }) => installedVersion !== null);
  const failure = isInstalled
    ? 'idguard is installed, but may accept a push that has errors.'
    : 'idguard is not installed here.';
  return sections(
    [ok ? 'idguard is installed, and its hooks work.' : failure],
    warningLines(warnings),
    ...bundledNodes.map(bundledNodeLines),
    hooks.flatMap(hookStatusLines),
    ...repositories.map(repositoryStatusLines),
    noticeLines(notices),
    [`Version of this command: ${programVersion}`],
  );
}
