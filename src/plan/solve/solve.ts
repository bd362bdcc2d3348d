import { ascending } from '../../base/collections.js';
import { accountsInFault } from '../../rules/faults.js';
import { entryOf, type PlanEntry } from '../entry.js';
import type { Cluster } from '../find/clusters.js';
import type { PlanContext } from '../find/context.js';
import { choicesFor } from './choices.js';
import { headlineOf, landingOfEmptied } from './headline.js';
import { claimTexts } from './people/claims.js';
import { PEOPLE_REMEDIES, troublesIn } from './people/remedies.js';
import { removeCopies, removeSpareSpellings, respellUnreachable, stripInactive } from './remedies.js';
import { withRemedies } from './remedy.js';
import { serviceUserEntries } from './service-users.js';
import { Trial } from './trial.js';

/** These remedies take nothing from an active account. */
const STRIPPING = [removeCopies, stripInactive];
const SAFE = [...STRIPPING, removeSpareSpellings, respellUnreachable];

/** A cluster, before anything is decided. */
interface Start {
  /** With no line run. */
  untouched: Trial;
  /** With the lines that the file of people makes sure. */
  sure: Trial;
}

/** True if neither the rules nor the file of people have anything against the cluster as it is. */
const seemsInOrder = ({ untouched, sure }: Start): boolean =>
  untouched.blockingFaults.length + sure.lines.length === 0 && troublesIn(untouched) === 0;

function describe(start: Start): PlanEntry {
  const { context, cluster, blockingFaults: faults } = start.untouched;
  const people = seemsInOrder(start) ? [] : cluster.people;
  const matches = people.flatMap((person) => context.owners?.matchesOf(person) ?? []);
  return entryOf(faults, {
    headline: headlineOf(faults, claimTexts(context.owners, people)),
    accounts: ascending([...faults.flatMap(accountsInFault), ...matches.map(({ account }) => account)]),
  });
}

function nothingToDo(start: Start): PlanEntry[] | undefined {
  if (!seemsInOrder(start)) return undefined;
  const trial = start.untouched.fork();
  return trial.finishesSound() ? serviceUserEntries(trial) : undefined;
}

function safeAnswer(start: Start): PlanEntry[] | undefined {
  const trial = withRemedies(start.sure, SAFE);
  if (trial.blockingFaults.length > 0) return undefined;
  if (troublesIn(trial) > 0 && choicesFor(trial).choices.length > 0) return undefined;
  if (!trial.finishesSound()) return undefined;
  const entry = describe(start);
  const settled = { ...entry, headline: entry.headline + landingOfEmptied(trial), actions: trial.lines };
  return [...(entry.faults.length + trial.lines.length > 0 ? [settled] : []), ...serviceUserEntries(trial)];
}

function choices(start: Start): PlanEntry[] | undefined {
  const trial = withRemedies(start.sure, STRIPPING);
  const offer = choicesFor(trial);
  return offer.choices.length > 0 ? [{ ...describe(start), ...offer, actions: trial.lines }] : undefined;
}

/** The plan's entries for one cluster. What `fix` mends by itself has none. */
export function solve(context: PlanContext, cluster: Cluster): PlanEntry[] {
  const untouched = new Trial(context, cluster);
  const faults = untouched.blockingFaults;
  const sure = cluster.people.length > 0 ? withRemedies(untouched, [removeCopies, ...PEOPLE_REMEDIES]) : untouched;
  const start = { untouched, sure };
  const entries = nothingToDo(start) ?? safeAnswer(start) ?? choices(start);
  if (entries) return entries;
  // The errors go first. A second plan then sees to the people.
  if (cluster.people.length > 0) return solve(context, { ...cluster, people: [] });
  return [entryOf(faults, { headline: `${headlineOf(faults)}. This has to be mended by hand` })];
}
