import { uniq } from 'es-toolkit';
import { redact } from '../base/messages.js';
import type { PlanEntry } from '../plan/entry.js';
import { editText } from '../plan/file/words.js';
import { lineText } from '../plan/file/write-plan.js';
import type { Plan } from '../plan/make-plan.js';
import { keysOf } from '../rules/table.js';

export function planJson({ entries, accounts, base, to, findings }: Plan): object {
  const accountJson = (account: number): object => {
    const config = accounts.get(account)?.config;
    return { account, fullName: config?.fullName ? redact(config.fullName) : null, active: config?.isActive ?? null };
  };
  const entryJson = ({ kind, faults, accounts: ids, actions, choices, suggestions }: PlanEntry): object => ({
    kind,
    rules: uniq(faults.map(({ rule }) => rule)),
    keys: uniq(faults.flatMap(keysOf)).map(redact),
    accounts: ids.map(accountJson),
    actions: actions.flatMap(({ edits }) => edits.map(editText)),
    choices: choices.map(({ edits }) => edits.map(editText).join('; ')),
    lines: actions.map(lineText),
    choiceLines: choices.map(lineText),
    suggestions: suggestions.map(editText),
  });
  return {
    version: 1,
    base,
    to: to ?? null,
    problems: entries.map(entryJson),
    skipped: findings.skippedRules,
    notices: findings.notices,
  };
}
