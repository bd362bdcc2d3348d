import { nameSchemeOf, noteId } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { hasValidId, isReadable, isStray, isUnseen } from '../notes/note.js';
import { describeAt, idguard } from '../rules/fault.js';
import { count } from '../text.js';
import { describeDuplicates, findDuplicates } from './duplicates.js';
import { applyMoves, type Move, sortMoves } from './moves.js';
import { Refusal } from './result.js';
import type { EditSession, Plan } from './session.js';

export type Destination = Exclude<Mode, 'migration'>;

const ENTER_MIGRATION_MODE =
  'unless that is done, set auth.userNameCaseInsensitive and auth.userNameCaseInsensitiveMigrationMode to true ' +
  'in gerrit.config and restart Gerrit; where the hook has no gerrit.config: git config idguard.mode migration';

function leaveMigrationMode(to: Destination): string {
  const setting =
    to === 'case-insensitive' ? 'auth.userNameCaseInsensitiveMigrationMode' : 'auth.userNameCaseInsensitive';
  return `set ${setting} to false and restart Gerrit; where the hook has no gerrit.config: git config idguard.mode ${to}`;
}

export async function planMigration(session: EditSession, to: Destination): Promise<Plan> {
  const from = to === 'case-insensitive' ? 'case-sensitive' : 'case-insensitive';
  const moves: Move[] = [];
  let [eclipsed, ignored, filedForDestination] = [0, 0, 0];
  const survey = await session.scan((note) => {
    if (isStray(note)) return;
    if (note.entry.standing.kind === 'eclipsed') eclipsed++;
    if (!isReadable(note)) {
      ignored++;
      return;
    }
    const { key } = note.content;
    if (!nameSchemeOf(key)) return;
    const id = noteId(key, to);
    if (isUnseen(note) || (id !== note.entry.id && !hasValidId(note, from))) ignored++;
    else if (id !== note.entry.id) moves.push({ action: 'move', note, id, oid: note.entry.oid });
    else if (key !== key.toLowerCase()) filedForDestination++;
  });

  const modeNow = filedForDestination > 0 ? 'migration' : from;
  const fix = idguard('fix', modeNow);
  if (eclipsed > 0) throw new Refusal(`a stray entry hides ${count(eclipsed, 'note')} from Gerrit. First run: ${fix}`);
  const duplicates = await findDuplicates(session, survey);
  if (duplicates.length > 0) {
    throw new Refusal(
      `${count(duplicates.length, 'name is', 'names are')} stored more than once. Resolve each, then migrate again`,
      {
        duplicates: await describeDuplicates(session, duplicates, modeNow),
      },
    );
  }
  const { possible, blocked } = await sortMoves(session, moves);
  const [obstacle] = blocked;
  if (obstacle) {
    throw new Refusal(`${describeAt(obstacle[0].note)} would overwrite ${describeAt(obstacle[1])}. First run: ${fix}`);
  }

  const unmoved = `Gerrit ignores ${count(ignored, 'note')} in either mode (hidden, misfiled or unreadable), which a migration leaves alone`;
  return {
    ...(await applyMoves(session, possible)),
    message: `Refile usernames for a ${to} site`,
    mode: 'migration',
    notices: ignored > 0 ? [`${unmoved}. Afterwards run: ${idguard('fix', to)}`] : [],
    before: [ENTER_MIGRATION_MODE],
    after: [leaveMigrationMode(to)],
  };
}
