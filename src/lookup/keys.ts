import { uniqBy } from 'es-toolkit';
import { FIX } from '../advice/edit.js';
import { idguardCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { displayPath, redact, show } from '../base/text.js';
import { validNoteIds } from '../gerrit/key.js';
import {
  describeAt,
  describeNote,
  hasValidId,
  isHidden,
  isLive,
  isReadable,
  type Note,
  pathOfNote,
  type ReadableNote,
  type Unreadable,
} from '../gerrit/note.js';
import type { SiteState } from '../gerrit/site-state.js';
import { UNTIL_RELOAD, whyHidden } from '../rules/hidden-note.js';
import { noteIdMismatch } from '../rules/note-id-mismatch.js';
import type { Site } from '../site/site.js';
import type { KeyLookup, Miss, StoredId } from './types.js';

export function storedId({ entry, content: { key, account, email, password } }: ReadableNote): StoredId {
  const path = displayPath(entry.path);
  return { key: redact(key), account, email: email ? redact(email) : null, hasPassword: password !== undefined, path };
}

export function explainMiss(site: Site, note: Note): Miss {
  const { mode } = site;
  const path = displayPath(note.entry.path);
  const miss = (cause: Miss['cause'], text: string, ...commands: (string | undefined)[]): Miss => ({
    cause,
    path,
    message: new Advice(text, ...commands),
  });
  if (!isReadable(note))
    return miss('unreadable', `the file ${show(path)} cannot be read: ${(note.content as Unreadable).reason}`);
  const missWithFix = (cause: Miss['cause'], text: string): Miss =>
    site.isModeInDoubt(note)
      ? miss(cause, `${text}. No mode is set, so this may be a false alarm. Add --mode with the site's mode`)
      : miss(cause, `${text}. To move it to the right place, run`, idguardCommand(site, FIX));
  if (isHidden(note)) {
    const text = `after a restart, Gerrit does not find ${describeAt(note)}, because ${whyHidden(note)}`;
    if (!hasValidId(note, mode)) return missWithFix('hidden', text);
    return { ...missWithFix('hidden', `${text}. ${UNTIL_RELOAD}`), untilRestart: note.content.account };
  }
  const mismatch = noteIdMismatch(note, { mode });
  if (mismatch) return missWithFix('wrong-id', mismatch.message);
  return miss(
    'other-spelling',
    `there is ${describeNote(note)}, which differs only in case. In this mode Gerrit treats it as a different external ID`,
  );
}

export function lookUpKey(site: Site, state: SiteState, key: string): KeyLookup {
  const noteIds = validNoteIds(key, site.mode);
  const atIds = noteIds.flatMap((id) => state.at(id));
  // Gerrit takes the first note that it sees, and fails if that one is faulty.
  const first = atIds.find((note) => !isHidden(note));
  if (first && isReadable(first) && isLive(first, site.mode))
    return { key: redact(key), noteIds, match: storedId(first), misses: [] };
  const nearMisses = uniqBy([...atIds, ...state.spelledLike(key)], pathOfNote);
  return { key: redact(key), noteIds, match: null, misses: nearMisses.map((note) => explainMiss(site, note)) };
}
