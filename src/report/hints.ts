import { type Command, pathRemoval } from '../advice/edit.js';
import { accessTo, activeAdvice } from '../advice/gerrit.js';
import { settingCommand } from '../advice/git.js';
import { commandWith, idguardCommand } from '../advice/idguard.js';
import { shellLine, shellWord } from '../advice/shell.js';
import { Advice } from '../base/advice.js';
import { displayPath, show } from '../base/text.js';
import type { Findings, FoundFault } from '../check/findings.js';
import type { ModeEvidence } from '../gerrit/mode-evidence.js';
import type { Note, ReadableNote } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { Hint } from '../rules/rule.js';

/** Who reads a hint, which decides what its command needs in order to run. */
export type Reader = 'admin' | 'admin after a repair' | 'pusher' | 'submitter';

/** A rule's hint, or one that leads to another command than an edit. */
type AnyHint = Omit<Hint, 'run'> & { run?: Command };

const PLAN: AnyHint = { text: 'only a person can choose here. A plan lists the choices', run: { kind: 'plan' } };

function hintAroundObstacle({ fault, isNew }: FoundFault, obstacle: Note): AnyHint {
  const [note] = fault.notes as [ReadableNote];
  if (!isNew) return PLAN;
  if (obstacle.content.key !== note.content.key)
    return {
      text: `choose another name for account ${note.content.account}. Another note has the id that this name needs`,
    };
  const run = pathRemoval(note);
  return {
    text: `this key already has a note, at ${show(displayPath(obstacle.entry.path))}. Edit that one, and delete this`,
    run,
  };
}

function hintOf(found: FoundFault, evidence: ModeEvidence, reader: Reader): AnyHint {
  const { fault, isNew, severity, obstacle } = found;
  if (fault.group && !isNew)
    return severity === 'error'
      ? PLAN
      : { text: 'only a person can choose here, and then merge, move, rename or remove' };
  if (obstacle) return hintAroundObstacle(found, obstacle);
  if (reader === 'admin after a repair' && fault.fix.run?.kind === 'fix') return PLAN;
  if (reader === 'admin' && fault.fix.run?.kind === 'fix' && found.site.isModeInDoubt(fault.notes[0], evidence.mode))
    return { text: "no mode is set. Check again with the site's --mode before you refile it" };
  return fault.fix;
}

export function adviceFor(found: FoundFault, evidence: ModeEvidence, reader: Reader): Advice {
  const { site, isNew, ref } = found;
  const { text, run, touch, deactivates, sets } = hintOf(found, evidence, reader);
  if (sets) return new Advice(text, settingCommand(site, sets));
  if (deactivates !== undefined) return activeAdvice(text, accessTo(site), deactivates, 'inactive');
  if (reader === 'submitter') return new Advice(text);
  if (touch && reader === 'pusher')
    return new Advice(text, `echo >>${shellWord(touch)}`, shellLine(['git', 'commit', '--amend', '--no-edit', touch]));
  if (!run) return new Advice(text);
  // A pusher's clone does not know the server's mode.
  if (reader === 'pusher')
    return new Advice(text, commandWith(['--amend', ...(ref === EXTERNAL_IDS_REF ? ['--mode', site.mode] : [])], run));
  return new Advice(
    text,
    idguardCommand(site, run, ...(isNew && site.isClone && reader === 'admin' ? ['--amend'] : [])),
  );
}

const FEWEST_FOR_DOUBT = 3;

/** Speaks up when nearly all mixed-case names are filed for another mode than the one in force. */
export function modeNotices({ site, modeEvidence: evidence, counts }: Findings): Advice[] {
  const { mode } = evidence;
  if (
    !mode ||
    site.mode === 'migration' ||
    mode === site.mode ||
    evidence.filedFor[mode] < FEWEST_FOR_DOUBT ||
    !counts.has('note-id-mismatch')
  )
    return [];
  if (site.mode === site.gerrit?.mode) {
    return [
      new Advice(
        `${evidence.describe(mode)}, and gerrit.config has this one ${site.mode}. Those people cannot log in until the setting or the notes are changed`,
      ),
    ];
  }
  return [
    new Advice(
      `the mode is probably wrong: ${evidence.describe(mode)}. If it is one, give --mode ${mode}, or set idguard.mode`,
    ),
  ];
}
