// One mistake often breaks several rules, or one rule on each note of a person. Text tells it once.

import { uniq } from 'es-toolkit';
import type { Advice } from '../base/advice.js';
import { groupBy } from '../base/collections.js';
import { foldedName } from '../gerrit/key.js';
import type { RuleName } from '../rules/table.js';
import type { Finding } from './types.js';

type FindingWithAdvice = Finding<Advice>;

/** The finding that says it best, with the advice and the evidence for all. */
export interface Mistake extends FindingWithAdvice {
  others: FindingWithAdvice[];
}

interface CauseAndEffects {
  cause: RuleName;
  effects: RuleName[];
  /** A cause and its effect have one of these in common. */
  subjects(finding: FindingWithAdvice): unknown[];
}

const name = ({ keys }: FindingWithAdvice): string[] => keys.slice(0, 1).map(foldedName);

const LINKS: CauseAndEffects[] = [
  {
    cause: 'duplicate-username',
    effects: ['duplicate-username', 'note-id-mismatch', 'split-username'],
    subjects: name,
  },
  { cause: 'duplicate-service-user', effects: ['service-user-case', 'unknown-service-user'], subjects: name },
  { cause: 'username-takeover', effects: ['split-username'], subjects: name },
  { cause: 'username-takeover', effects: ['orphaned-preferred-email'], subjects: ({ accounts }) => accounts },
  { cause: 'login-lost', effects: ['orphaned-preferred-email'], subjects: ({ accounts }) => accounts },
  { cause: 'mass-removal', effects: ['login-lost', 'orphaned-preferred-email'], subjects: ({ ref }) => [ref] },
];

/** Maps each finding that follows from another of the same commit to that one. An error never follows from a warning. */
function causesOf(findings: FindingWithAdvice[]): Map<FindingWithAdvice, FindingWithAdvice> {
  const causes = new Map<FindingWithAdvice, FindingWithAdvice>();
  for (const { cause, effects, subjects } of LINKS) {
    const topics = (finding: FindingWithAdvice): string[] =>
      subjects(finding).map((subject) => `${finding.commit} ${subject}`);
    const candidates = findings.filter(({ rule }) => rule === cause).reverse();
    const byTopic = new Map(candidates.flatMap((finding) => topics(finding).map((topic) => [topic, finding])));
    for (const effect of findings.filter(({ rule }) => effects.includes(rule))) {
      const found = topics(effect)
        .map((topic) => byTopic.get(topic))
        .find(Boolean);
      if (found && (found.severity === 'error' || effect.severity === 'warning')) causes.set(effect, found);
    }
  }
  return causes;
}

/** The same for the findings of one rule on several notes of an account. */
function topicOf(finding: FindingWithAdvice): unknown {
  const { commit, severity, rule, accounts, fix } = finding;
  return accounts.length > 0 ? `${commit} ${severity} ${rule} ${accounts} ${fix.toJSON()}` : finding;
}

export function mistakesIn(findings: FindingWithAdvice[]): Mistake[] {
  const causes = causesOf(findings);
  const byLead = groupBy(findings, (finding) => causes.get(finding) ?? finding);
  return [...groupBy(byLead.keys(), topicOf).values()].map((leads) => {
    const [first] = leads;
    const others = leads.flatMap((lead) => byLead.get(lead) ?? []).filter((finding) => finding !== first);
    const evidence = uniq([first, ...others].flatMap((finding) => finding.evidence ?? []));
    // Only the finding on a spelling knows which of two entries has to go.
    const { fix } = others.find(({ rule, commands }) => rule === 'service-user-case' && commands?.length) ?? first;
    return { ...first, evidence, fix, others };
  });
}
