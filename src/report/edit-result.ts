import { compact, countBy } from 'es-toolkit';
import { accountRemoval, type Edit, idguardCommand } from '../advice/idguard.js';
import { compareText } from '../base/collections.js';
import { Advice, displayPath, listSome, redact } from '../base/messages.js';
import { type EditOutcome, isFine } from '../edit/outcome.js';
import type { Refusal } from '../edit/refusal.js';
import { lowerCase } from '../gerrit/key.js';
import { accountOf, type ReadableNote } from '../gerrit/note.js';
import { ZERO_OID } from '../git/objects.js';
import { toReport } from './findings.js';
import { harmReport, harmSummary } from './harms.js';
import { mergeNextSteps, type StepList } from './next-steps.js';
import { undoAdvice } from './pushes.js';
import type { Finding } from './types.js';

export interface DuplicateEntry {
  key: string;
  account: number;
  path: string;
  /** All email addresses of the account. */
  emails: string[];
  /** Alternative commands, each of which removes this external ID from the duplicates. */
  commands: string[];
}

export function duplicateEntries({ site, refusal }: EditOutcome): DuplicateEntry[][] {
  const entriesOf = (variants: ReadableNote[]): DuplicateEntry[] => {
    const notesOnAccount = countBy(variants, accountOf);
    return variants.map(({ entry, content: { key, account } }) => {
      const path = displayPath(entry.path);
      const removal: Edit = notesOnAccount[account] === 1 ? accountRemoval(account) : { kind: 'remove-path', path };
      const emails = refusal?.emails?.get(account)?.map(redact) ?? [];
      return { key: redact(key), account, path, emails, commands: compact([idguardCommand(site, removal)]) };
    });
  };
  const nameIn = ([first]: DuplicateEntry[]): string => lowerCase(first?.key ?? '');
  return (refusal?.duplicates ?? []).map(entriesOf).sort((left, right) => compareText(nameIn(left), nameIn(right)));
}

export function refusalAdvice({ line, otherLines = [], advice }: Refusal): Advice {
  if (line === undefined) return advice;
  const noun = otherLines.length > 1 ? 'lines' : 'line';
  const others = otherLines.length > 0 ? ` (together with ${noun} ${listSome(otherLines, String)})` : '';
  return new Advice(`line ${line}${others}: ${advice.text}`, ...advice.commands);
}

/** Every line of a plan that fails. */
export const failuresOf = ({ refusal }: EditOutcome): { line: number; message: Advice }[] =>
  refusal?.undoConflicts?.map((message) => ({ line: 0, message })) ??
  (refusal?.failures ?? []).map((failure) => ({ line: failure.line ?? 0, message: refusalAdvice(failure) }));

export function findingsOf({ edits, findings, refusal, refusedHarms }: EditOutcome): Finding<Advice>[] {
  const rejections = edits.flatMap(({ outlook }) => (outlook?.rejection ? toReport(outlook.rejection).findings : []));
  return [
    ...rejections,
    ...toReport(findings, refusal || refusedHarms ? 'submitter' : 'admin after a repair').findings,
  ];
}

/**
 * What `--format json` prints for every edit, beside its effects. `done` has the next steps that --run-next-steps has
 * taken, and `next` what remains to do, in order.
 */
export function toEditResult(outcome: EditOutcome, stepLists: StepList[], done: Advice[] = []): object {
  const { tip, dryRun, refusal, edits } = outcome;
  const main = edits.flatMap(({ moves }) => moves).find(({ serverRef }) => serverRef === tip.ref);
  const next = mergeNextSteps(stepLists);
  const harms = harmReport(outcome.site, outcome.refusedHarms);
  return {
    version: 1,
    ok: isFine(outcome),
    dryRun,
    mode: outcome.mode,
    ref: tip.ref,
    // Why nothing was written.
    refusal: refusal ? refusalAdvice(refusal) : (harmSummary(harms) ?? null),
    ...harms,
    failures: failuresOf(outcome),
    oldCommit: main && main.from !== ZERO_OID ? main.from : tip.commit.oid,
    // Null unless a commit was written on `ref`.
    newCommit: dryRun ? null : (main?.to ?? null),
    // HEAD, or the ref that was or would be moved.
    movedRef: main?.name ?? null,
    // Every ref that was or would be moved, in either repository.
    refs: edits.flatMap(({ site, moves }) =>
      moves.map(({ name, from, to }) => ({
        repository: site.dir,
        ref: name,
        oldCommit: from,
        newCommit: dryRun ? null : to,
      })),
    ),
    changes: outcome.changes,

    findings: findingsOf(outcome),
    duplicates: duplicateEntries(outcome),
    notices: outcome.notices,
    done,
    next,
    commands: next.flatMap(({ commands }) => commands),
    undo: undoAdvice(outcome)?.commands.join(' && ') ?? null,
  };
}
