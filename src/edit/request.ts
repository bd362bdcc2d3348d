import { type Advice, count, shortId, show } from '../base/messages.js';
import type { KnownAdministrators } from '../check/administrators.js';
import type { Findings } from '../check/findings.js';
import { FINAL_MODES, type FinalMode } from '../gerrit/key.js';
import type { Effects } from '../gerrit/login/effects.js';
import type { Link } from '../gerrit/site-state.js';
import type { Allowed, Harm } from '../harm/harm.js';
import type { Site } from '../site/site.js';
import { commandOf } from './commands/table.js';
import type { DraftContext } from './draft/draft.js';
import type { Comparison } from './effects/comparison.js';
import type { KnownLogins, OpenSite } from './open/open.js';
import { migrationIn, type Step } from './step.js';
import type { Undo } from './undo/read-edit.js';

export interface EditRequest {
  /** Empty for an undo. */
  steps: Step[];
  undo?: Undo;
  amend?: boolean;
  dryRun?: boolean;
  /** What the command line allows. The lines of a plan add to it. */
  allowed?: Allowed;
  /** One line for the commit messages, such as a ticket's number. */
  message?: string;
  /** The commit that a plan was made from. */
  planBase?: string;
  /** It may load the whole site, and may refuse the edit. */
  extend?(opened: OpenSite): Promise<Extension>;
  /** Loads the whole site, and runs about this many steps at a time. The result does not depend on that. */
  portionSize?: number;
  /** The repository in which the command was run, which gets the record, and what identifies the command there. */
  origin?: { here: Site; command: string };
}

/** What a feature on top of the core adds to an edit. The change of provider is one. */
export interface Extension extends KnownLogins {
  /** For a refusal. Otherwise the notices have the same facts. */
  findings: Findings;
  /** The people of an export. The notes with one person's links must be edited together. */
  people?: { all: object[]; linksOf(person: object): Link[] };
  /** Is given each portion of an edit in which no line has failed, with the people whose links it has. */
  add(sites: Comparison, people: object[]): void;
  /** Returns what the edit does beyond the accounts that it touches. `renamed` get another name in the directory. */
  judge(renamed: number[]): Promise<Consequences>;
  notices: Advice[];
  administrators?: KnownAdministrators;
}

/** An edit that is ready to run. */
export interface OpenEdit extends EditRequest, DraftContext {
  undo?: Undo;
  extension?: Extension;
}

export interface Consequences extends Effects {
  harms: Harm[];
  notices: Advice[];
}

/** The undo of a migration returns to the other mode. */
export const migrationOf = ({ steps, undo }: EditRequest): FinalMode | undefined =>
  undo?.migratedTo ? FINAL_MODES.find((mode) => mode !== undo.migratedTo) : migrationIn(steps)?.to;

export const belongsInAllProjects = ({ steps, undo }: EditRequest): boolean =>
  undo
    ? !undo.notes && undo.restoredAccounts.length === 0
    : steps.length > 0 && steps.every((step) => !step.line && commandOf(step).repository?.(step) === 'allProjects');

export function subjectOf({ steps, undo }: EditRequest): string {
  const [first] = steps;
  if (steps.length > 1) return `Apply a plan of ${count(steps.length, 'edit')}`;
  if (undo) return `Undo ${shortId(undo.commit)}: ${show(undo.subject)}`;
  return first ? commandOf(first).summary(first) : '';
}
