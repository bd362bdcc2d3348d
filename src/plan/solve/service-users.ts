// The faults of service users that `fix` leaves to a person.

import { difference } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { groupBy } from '../../base/collections.js';
import { nameOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { isReadable, isWebLogin } from '../../gerrit/note.js';
import type { Fault } from '../../rules/faults.js';
import { RULES } from '../../rules/table.js';
import { entryOf, lineOf, type PlanEntry } from '../entry.js';
import { Trial } from './trial.js';

const unregistration = (name: string): Edit => ({ kind: 'unregister', name });

function entryOfServiceUsers({ draft, context, cluster, lines }: Trial, faults: Fault[]): PlanEntry {
  const storedName = (name: string): string => draft.serviceUsers.kept.get(name) ?? name;
  const names = faults.map(({ identity }) => storedName(identity));
  const [user, ...others] = faults[0]?.notes.filter(isReadable) ?? [];
  const deleteAll = lineOf(...names.map(unregistration));
  if (!user) return entryOf(faults, { kind: 'dead-entry', choices: [deleteAll] });

  const username = nameOf(user.content.key);
  const canRename = others.length === 0 && !draft.serviceUsers.names.includes(username);
  const renames = (canRename ? names : []).map((name) =>
    lineOf({ kind: 'rename-entry', from: name, to: username }, ...difference(names, [name]).map(unregistration)),
  );
  const possible = renames.filter((line) => new Trial(context, cluster, [...lines, line]).finish());
  const mayBePerson = possible.length > 0 && draft.ofAccount(user.content.account).some(isWebLogin);
  return entryOf(faults, {
    kind: mayBePerson && names.length === 1 ? 'service-user' : 'other',
    details: mayBePerson
      ? [
          "that account has a web login, so it may be a person's. If you rename the entry, the service user's owners can manage that account",
        ]
      : [],
    choices: [...possible, deleteAll],
  });
}

/** `finished` is a trial that has run all the lines of its cluster. */
export function serviceUserEntries(finished: Trial): PlanEntry[] {
  const { isOn } = finished.context;
  const faults = finished.serviceUserFaults.filter(({ rule }) => RULES[rule].serviceUser);
  const repeated = new Set(
    finished.serviceUserFaults
      .filter(({ rule }) => rule === 'duplicate-service-user' && isOn(rule))
      .map(({ identity }) => identity),
  );
  return [...groupBy(faults, ({ identity }) => lowerCase(identity))]
    .filter(([name, sameName]) => repeated.has(name) || sameName.some(({ rule }) => isOn(rule)))
    .map(([, sameName]) => entryOfServiceUsers(finished, sameName));
}
