import { type Command, NAME_PLACEHOLDER, pathRemoval } from '../advice/edit.js';
import { accessTo, activeAdvice } from '../advice/gerrit.js';
import { settingCommand } from '../advice/git.js';
import { commandWith, idguardCommand } from '../advice/idguard.js';
import { shellLine, shellWord } from '../advice/shell.js';
import { Advice } from '../base/advice.js';
import { displayPath, show } from '../base/text.js';
import type { Findings, FoundFault } from '../check/findings.js';
import { nameOf } from '../gerrit/key.js';
import type { ModeEvidence } from '../gerrit/mode-evidence.js';
import type { Note, ReadableNote } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { Hint } from '../rules/rule.js';

/** Who reads a hint, which decides what its command needs in order to run. */
export type Reader = 'admin' | 'admin after a repair' | 'pusher' | 'submitter';

/** A rule's hint, or one that leads to another command than an edit. */
type AnyHint = Omit<Hint, 'run'> & { run?: Command };

const PLAN: AnyHint = {
  text: 'make a plan, which lists the ways to resolve this',
  run: { kind: 'plan' },
};

function hintAroundObstacle({ fault, isNew }: FoundFault, obstacle: Note): AnyHint {
  const [note] = fault.notes as [ReadableNote];
  if (!isNew) return PLAN;
  if (obstacle.content.key !== note.content.key)
    return {
      text: `choose a different username for account ${note.content.account}, because another external ID already has the note ID that this one needs`,
      renames: note,
    };
  const run = pathRemoval(note);
  return {
    text: `this external ID is already stored in the file ${show(displayPath(obstacle.entry.path))}. Make your change in that file, and delete the new one`,
    run,
  };
}

function hintOf(found: FoundFault, evidence: ModeEvidence, reader: Reader): AnyHint {
  const { fault, isNew, severity, obstacle } = found;
  if (fault.group && !isNew)
    return severity === 'error'
      ? PLAN
      : {
          text: 'decide which account should have which external ID. Then use "idguard merge", "move", "rename" or "remove"',
        };
  if (obstacle) return hintAroundObstacle(found, obstacle);
  if (reader === 'admin after a repair' && fault.fix.run?.kind === 'fix') return PLAN;
  if (reader === 'admin' && fault.fix.run?.kind === 'fix' && found.site.isModeInDoubt(fault.notes[0], evidence.mode))
    return {
      text: "no mode is set, so this may be a false alarm. Check again with --mode and the site's mode before you move anything",
    };
  return fault.fix;
}

const renameWithPlaceholder = ({ content: { key, account } }: ReadableNote): Command => ({
  kind: 'rename',
  from: nameOf(key),
  to: NAME_PLACEHOLDER,
  account,
});

export function adviceFor(found: FoundFault, evidence: ModeEvidence, reader: Reader): Advice {
  const { site, isNew, ref } = found;
  const { text, run, renames, touch, deactivates, sets } = hintOf(found, evidence, reader);
  if (sets) return new Advice(text, settingCommand(site, sets));
  if (deactivates !== undefined) return activeAdvice(text, accessTo(site), deactivates, 'inactive');
  if (reader === 'submitter') return new Advice(text);
  if (touch && reader === 'pusher')
    return new Advice(text, `echo >>${shellWord(touch)}`, shellLine(['git', 'commit', '--amend', '--no-edit', touch]));
  // A pusher's clone does not know the server's mode.
  const pusherFlags = ['--amend', ...(ref === EXTERNAL_IDS_REF ? ['--mode', site.mode] : [])];
  const renaming = renames && reader === 'pusher' && commandWith(pusherFlags, renameWithPlaceholder(renames));
  if (renaming) {
    const hashed = `the SHA-1 of the new external ID${site.mode === 'case-sensitive' ? '' : ' in lower case'}`;
    return new Advice(
      `${text}, and rename the file to ${hashed}. This does both, if you replace ${NAME_PLACEHOLDER}`,
      renaming,
    );
  }
  if (!run) return new Advice(text);
  if (reader === 'pusher') return new Advice(text, commandWith(pusherFlags, run));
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
        `${evidence.describe(mode)}, but gerrit.config says that this site is ${site.mode}. Those people cannot log in until you change the setting or migrate the external IDs`,
      ),
    ];
  }
  return [
    new Advice(
      `the mode is probably wrong: ${evidence.describe(mode)}. If your site is ${mode}, add --mode ${mode}, or set idguard.mode`,
    ),
  ];
}
