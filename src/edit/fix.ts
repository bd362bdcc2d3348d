import { ModeDoubt } from '../check/mode-doubt.js';
import { detectRefusedEncoding } from '../gerrit/encoding.js';
import { parseExternalId } from '../gerrit/external-id.js';
import { noteId } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { LIMITS } from '../limits.js';
import { hasValidId, isInPlace, isReadable, isStray, type Note } from '../notes/note.js';
import { describeAt } from '../rules/fault.js';
import { applyMoves, type Move, sortMoves } from './moves.js';
import { Refusal } from './result.js';
import type { EditSession, Plan } from './session.js';

/** So many notes filed for another mode are a site's habit, not a slip. */
const FEWEST_FOR_REFUSAL = 10;

const directoryOf = (path: string): string => path.slice(0, path.lastIndexOf('/') + 1);

/** Of the notes that an entry hides, only those beside it are refiled: it may be a directory that cannot go. */
function isBadlyPlaced({ entry: { id, path, standing } }: Note): boolean {
  if (standing.kind === 'eclipsed') return directoryOf(path) === directoryOf(standing.by);
  return id === undefined || standing.kind !== 'visible';
}

/** Where a note belongs. One whose key is unreadable or in doubt keeps its id, or is left alone. */
function properId(note: Note, mode: Mode): string | undefined {
  if (isReadable(note) && hasValidId(note, mode)) return note.entry.id;
  if (isReadable(note) && !note.content.keyDoubt) return noteId(note.content.key, mode);
  return isInPlace(note) ? note.entry.id : undefined;
}

function refile(note: Note, mode: Mode): Move | undefined {
  const id = properId(note, mode);
  const isNeeded = id !== undefined && (id !== note.entry.id || isBadlyPlaced(note));
  return isNeeded ? { action: 'move', note, id, oid: note.entry.oid } : undefined;
}

async function recode({ draft, mode }: EditSession, notes: Note[]): Promise<Move[]> {
  const moves = new Array<Move | undefined>(notes.length);
  const oids = notes.map(({ entry }) => entry.oid);
  await draft.read(oids, LIMITS.noteBytes, ({ content: bytes }, place) => {
    const original = notes[place] as Note;
    const utf8 = bytes && detectRefusedEncoding(bytes)?.utf8;
    const note = utf8 && { entry: original.entry, content: parseExternalId(utf8) };
    const id = note && isReadable(note) ? properId(note, mode) : undefined;
    moves[place] =
      utf8 && note && id ? { action: 'recode', note, id, oid: draft.add('blob', utf8) } : refile(original, mode);
  });
  return moves.filter((move) => move !== undefined);
}

async function findRepairs(session: EditSession): Promise<Move[]> {
  const moves: Move[] = [];
  const badlyEncoded: Note[] = [];
  const modeDoubt = new ModeDoubt(session.mode);
  await session.scan((note) => {
    if (isStray(note)) return;
    modeDoubt.observe(note);
    const isBadlyEncoded = 'problem' in note.content && note.content.problem === 'encoding';
    const move = isBadlyEncoded ? undefined : refile(note, session.mode);
    if (isBadlyEncoded) badlyEncoded.push(note);
    if (move) moves.push(move);
  });

  const isModeGuessed = session.workspace.settings.mode.source === 'default';
  if (isModeGuessed && modeDoubt.notice && modeDoubt.filedForOtherMode >= FEWEST_FOR_REFUSAL) {
    throw new Refusal(
      `${modeDoubt.notice}. To refile them all the same, use idguard migrate, or --mode ${session.mode}`,
    );
  }
  return moves.concat(await recode(session, badlyEncoded));
}

/** A repair that would bring a new error to light, such as a duplicate, is left to a person with the reason. */
async function applySafeRepairs(
  session: EditSession,
  repairs: Move[],
  notices: string[],
): ReturnType<typeof applyMoves> {
  for (let moves = repairs; ; ) {
    const { possible, blocked } = await sortMoves(session, moves);
    for (const [{ note }, other] of blocked)
      notices.push(`left ${describeAt(note)}: its place belongs to ${describeAt(other)}`);
    const result = await applyMoves(session, possible);
    const errors = (await session.judge(result.tree)).findings.filter(({ severity }) => severity === 'error');
    const errorByKey = new Map(errors.flatMap((error) => error.keys.map((key) => [key, error] as const)));
    const stillSafe = new Set<Note>();
    for (const { note } of possible) {
      const error = note.content.key === undefined ? undefined : errorByKey.get(note.content.key);
      if (error) notices.push(`left ${describeAt(note)}: once repaired, ${error.message} (${error.rule})`);
      else stillSafe.add(note);
    }
    if (stillSafe.size === possible.length) return result;
    moves = moves.filter(({ note }) => stillSafe.has(note));
  }
}

export async function planFix(session: EditSession): Promise<Plan> {
  const notices: string[] = [];
  const { tree, changes } = await applySafeRepairs(session, await findRepairs(session), notices);
  const remaining = (await session.audit(tree)).findings.filter(({ severity }) => severity === 'error');
  return { tree, changes, message: 'Repair external IDs that Gerrit could not find', remaining, notices };
}
