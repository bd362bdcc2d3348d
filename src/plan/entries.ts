// The problems of service users that `fix` leaves to a person.

import { difference } from 'es-toolkit';
import type { Edit } from '../advice/edit.js';
import { groupBy } from '../base/collections.js';
import { nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isReadable, isWebLogin } from '../gerrit/note.js';
import type { Fault } from '../rules/faults.js';
import { RULES } from '../rules/table.js';
import type { Site } from '../site/site.js';
import { lineOf, type PlanProblem, problemOf } from './problem.js';
import { Trial } from './trial.js';

const unregistration = (name: string): Edit => ({ kind: 'unregister', name });

function problemOfEntries({ draft, ground, tangle, lines }: Trial, faults: Fault[]): PlanProblem {
  const storedName = (name: string): string => draft.serviceUsers.kept.get(name) ?? name;
  const names = faults.map(({ identity }) => storedName(identity));
  const [user, ...others] = faults[0]?.notes.filter(isReadable) ?? [];
  const deleteAll = lineOf(...names.map(unregistration));
  if (!user) return problemOf(faults, { kind: 'dead-entry', choices: [deleteAll] });

  const username = nameOf(user.content.key);
  const isRespellable = others.length === 0 && !draft.serviceUsers.names.includes(username);
  const respellings = (isRespellable ? names : []).map((name) =>
    lineOf({ kind: 'rename-entry', from: name, to: username }, ...difference(names, [name]).map(unregistration)),
  );
  const possible = respellings.filter((line) => new Trial(ground, tangle, [...lines, line]).finish());
  const isPerson = possible.length > 0 && draft.ofAccount(user.content.account).some(isWebLogin);
  const warning = isPerson ? '. That account has a web login, and respelled, the entry lets its owners manage it' : '';
  return problemOf(faults, {
    kind: isPerson && names.length === 1 ? 'service-user' : 'other',
    headline: faults[0]?.message + warning,
    choices: [...possible, deleteAll],
  });
}

/** `finished` has run all the lines of its tangle. */
export function entryProblems(finished: Trial, site: Site): PlanProblem[] {
  const faults = finished.entryFaults.filter(({ rule }) => RULES[rule].serviceUser);
  const repeated = new Set(
    finished.entryFaults
      .filter(({ rule }) => rule === 'duplicate-service-user' && site.isOn(rule))
      .map(({ identity }) => identity),
  );
  return [...groupBy(faults, ({ identity }) => lowerCase(identity))]
    .filter(([name, same]) => repeated.has(name) || same.some(({ rule }) => site.isOn(rule)))
    .map(([, same]) => problemOfEntries(finished, same));
}
