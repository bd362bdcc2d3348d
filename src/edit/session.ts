import { Checker } from '../check/checker.js';
import type { Target } from '../check/targets.js';
import type { Mode } from '../gerrit/mode.js';
import { Draft } from '../git/draft.js';
import { NameIndex } from '../name-index/name-index.js';
import { Survey } from '../name-index/survey.js';
import { locatorOf } from '../notes/directory.js';
import type { Note } from '../notes/note.js';
import { NotesReader } from '../notes/reader.js';
import type { Finding, Report } from '../report/types.js';
import type { Workspace } from '../workspace.js';
import type { Change } from './result.js';

export interface Plan {
  /** Its new objects are in the session's draft. */
  tree: string;
  message: string;
  changes: Change[];
  /** The mode to judge by, if not the one in force. */
  mode?: Mode;
  /** Errors that remain, and need a person. */
  remaining?: Finding[];
  notices?: string[];
  /** Steps for before and after the commit reaches the server. */
  before?: string[];
  after?: string[];
}

/** What an edit is planned on: one commit, with new objects held in memory. */
export class EditSession {
  readonly draft: Draft;
  readonly reader: NotesReader;
  readonly index: NameIndex;
  readonly mode: Mode;
  readonly tree: string;
  private survey: Survey | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly target: Target,
  ) {
    const { objects, location } = workspace.repository;
    this.mode = workspace.settings.mode.value;
    this.tree = target.commit.tree;
    this.draft = new Draft(objects);
    this.reader = new NotesReader(this.draft, workspace.onProgress);
    this.index = new NameIndex(location, this.reader, this.tree, false);
  }

  /** Reads the whole tree once. What follows then needs no second scan. */
  async scan(visit: (note: Note) => void): Promise<Survey> {
    this.survey = await Survey.of(this.reader, this.tree, visit);
    this.index.seed(this.survey.records);
    return this.survey;
  }

  /** The notes that have one of these ids, and perhaps others. */
  notesAt(ids: string[]): Promise<Note[]> {
    const locators = ids.map((id) => locatorOf(id));
    return this.reader.find(this.tree, this.survey?.occupied(locators) ?? locators);
  }

  /** The hook's verdict on a commit with this tree. */
  async judge(tree: string, mode = this.mode): Promise<Report> {
    const { settings } = this.workspace;
    const workspace = { ...this.workspace, settings: { ...settings, mode: { ...settings.mode, value: mode } } };
    const checker = new Checker(workspace, { store: this.draft, index: this.index });
    await checker.judgeSteps(this.target.ref, this.tree, [{ kind: 'commit', commit: null, tree, bases: [this.tree] }]);
    return checker.findings.toReport();
  }

  /** All the faults of this tree. */
  async audit(tree: string): Promise<Report> {
    const checker = new Checker(this.workspace, { store: this.draft });
    await checker.audit(this.target.ref, { oid: null, tree });
    return checker.findings.toReport();
  }
}
