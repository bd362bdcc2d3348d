import { settingCommand } from '../advice/git.js';
import { type Command, idguardCommand, NAME_PLACEHOLDER, pathRemoval, pushersCommand } from '../advice/idguard.js';
import { shellLine, shellWord } from '../advice/shell.js';
import { Advice, displayPath, show } from '../base/messages.js';
import type { Findings, FoundFault } from '../check/findings.js';
import { nameOf } from '../gerrit/key.js';
import type { ModeEvidence } from '../gerrit/mode-evidence.js';
import { accountOf, describeNote, isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { isStray } from '../gerrit/placement.js';
import { EXTERNAL_IDS_REF, userRef } from '../gerrit/refs.js';
import type { Hint } from '../rules/rule.js';

/** The reader of a hint. The same fix needs different commands and options for an admin and for a pusher. */
export type HintAudience = 'admin' | 'admin after a repair' | 'pusher' | 'pusher of an accepted commit' | 'submitter';

/** Like a rule's hint, but its command need not be an edit. */
type AnyHint = Omit<Hint, 'run'> & { run?: Command };

const PLAN_HINT: AnyHint = { text: 'make a plan, which lists the ways to resolve this', run: { kind: 'plan' } };

const DECISION_HINT: AnyHint = {
  text: 'decide which account should have which external ID. Then use "idguard merge", "move", "rename" or "remove"',
};

function hintForOccupiedNoteId({ fault, isNew }: FoundFault, obstacle: Note): AnyHint {
  const [note] = fault.notes as [ReadableNote];
  if (!isNew) return PLAN_HINT;
  if (obstacle.content.key !== note.content.key) {
    const text = `choose a different username for account ${note.content.account}, because another external ID already has the note ID that this one needs`;
    return { text, noteToRename: note };
  }
  const text = `this external ID is already stored in the file ${show(displayPath(obstacle.entry.path))}. Make your change in that file, and delete the new one`;
  return { text, run: pathRemoval(note) };
}

/** Returns a hint in place of one that would complete the loss of a login whose file the push has replaced. */
function hintForReplacedLogin({ fault, overwritten, mayReplaceLogin }: FoundFault): AnyHint | undefined {
  const { fix } = fault;
  const [note] = fault.notes;
  if (!note || fix.filesToRestore) return undefined;
  const deletes = fix.run?.kind.startsWith('remove') && fix.run.kind !== 'remove-email';
  if (!overwritten)
    return mayReplaceLogin && (deletes || isStray(note)) ? { text: fix.text.split('. Or ')[0] ?? '' } : undefined;
  const isSameAccount = isReadable(note) ? accountOf(note) === accountOf(overwritten) : fix.run !== undefined;
  if (isSameAccount && !deletes) return undefined;
  const text = `this file held ${describeNote(overwritten)}. Restore it, and then make your change again`;
  return { text, filesToRestore: [overwritten] };
}

const git = (...words: string[]): string => shellLine(['git', ...words]);

/** A commit that is on the server by now must not be amended. */
const commitFlags = (reader: HintAudience, message: string): string[] =>
  reader === 'pusher of an accepted commit' ? ['--message', message] : ['--amend', '--no-edit'];

function restoringCommands(notes: readonly Note[], reader: HintAudience): string[] {
  const entries = notes.map(({ entry }) => entry);
  const indexLines = entries.map(({ mode, oid, path }) => `${mode.toString(8)},${oid},${path}`);
  return [
    ...indexLines.map((line) => git('update-index', '--add', '--cacheinfo', line)),
    git('checkout', '--', ...entries.map(({ path }) => path)),
    git('commit', '--allow-empty', ...commitFlags(reader, 'Restore external IDs')),
  ];
}

function hintOf(found: FoundFault, evidence: ModeEvidence, reader: HintAudience): AnyHint {
  const { fault, isNew, severity, obstacle } = found;
  const restoring = hintForReplacedLogin(found);
  if (restoring) return restoring;
  if (fault.group && !isNew) return severity === 'error' ? PLAN_HINT : DECISION_HINT;
  if (obstacle) return hintForOccupiedNoteId(found, obstacle);
  if (reader === 'admin after a repair' && fault.fix.run?.kind === 'fix') return PLAN_HINT;
  if (reader === 'admin' && fault.fix.run?.kind === 'fix' && found.site.isModeInDoubt(fault.notes[0], evidence.mode))
    return {
      text: "no mode is set, so this may be a false alarm. Check again with --mode and the site's mode before you move anything",
    };
  return fault.fix;
}

const isPusher = (reader: HintAudience): boolean => reader === 'pusher' || reader === 'pusher of an accepted commit';

function commandFor({ site, isNew, ref }: FoundFault, reader: HintAudience, command: Command): string | undefined {
  const amends = reader === 'pusher' || (reader === 'admin' && isNew && site.isClone);
  const flags = amends ? ['--amend'] : [];
  if (!isPusher(reader)) return idguardCommand(site, command, ...flags);
  // A pusher's clone does not know the server's mode.
  return pushersCommand([...flags, ...(ref === EXTERNAL_IDS_REF ? ['--mode', site.mode] : [])], command);
}

export function adviceFor(found: FoundFault, evidence: ModeEvidence, reader: HintAudience): Advice {
  const { site } = found;
  const hint = hintOf(found, evidence, reader);
  const { text, run, noteToRename, fileToChange, filesToRestore, restoringEdits, emptyAccount, setting } = hint;
  if (setting) return new Advice(text, settingCommand(site, setting));
  if (hint.commands) return new Advice(text, ...hint.commands(site));
  if (reader === 'submitter') return new Advice(text);
  if (filesToRestore && (isPusher(reader) || site.repository.location.workTree))
    return new Advice(text, ...restoringCommands(filesToRestore, reader));
  if (fileToChange && isPusher(reader)) {
    const commit = git('commit', ...commitFlags(reader, 'Rewrite an external ID'), fileToChange);
    return new Advice(text, `echo >>${shellWord(fileToChange)}`, commit);
  }
  if (noteToRename && isPusher(reader)) {
    const { key, account } = noteToRename.content;
    const renaming = commandFor(found, reader, { kind: 'rename', from: nameOf(key), to: NAME_PLACEHOLDER, account });
    const hashed = `the SHA-1 of the new external ID${site.mode === 'case-sensitive' ? '' : ' in lower case'}`;
    const how = `${text}, and rename the file to ${hashed}. This does both, if you replace ${NAME_PLACEHOLDER}`;
    if (renaming) return new Advice(how, renaming);
  }
  const restoring = restoringEdits?.map((edit) => commandFor(found, reader, edit));
  if (restoring?.every(Boolean)) {
    const how = reader === 'pusher of an accepted commit' ? 'run this in your clone, and push again' : 'run';
    const refs = emptyAccount !== undefined && isPusher(reader) ? [userRef(emptyAccount)] : [];
    const fetches = refs.map((ref) => git('fetch', '--quiet', '--append', 'origin', `+${ref}:${ref}`));
    return new Advice(`${text}. To give the login back, ${how}`, ...fetches, ...restoring);
  }
  return new Advice(text, run && commandFor(found, reader, run));
}

const FEWEST_NAMES_FOR_NOTICE = 3;

/** Returns a notice if nearly all names with a capital letter are stored for a different mode than the one in use. */
export function modeNotices({ site, modeEvidence: evidence, counts }: Findings): Advice[] {
  const { mode } = evidence;
  if (!mode || site.mode === 'migration' || mode === site.mode) return [];
  if (evidence.filedFor[mode] < FEWEST_NAMES_FOR_NOTICE || !counts.has('note-id-mismatch')) return [];
  const text =
    site.mode === site.gerrit?.mode
      ? `${evidence.describe(mode)}, but gerrit.config says that this site is ${site.mode}. Those people cannot log in until you change the setting or migrate the external IDs`
      : `the mode is probably wrong: ${evidence.describe(mode)}. If your site is ${mode}, add --mode ${mode}, or set idguard.mode`;
  return [new Advice(text)];
}
