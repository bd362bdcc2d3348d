import { uniq } from 'es-toolkit';
import { hasScheme, nameOf } from '../gerrit/key.js';
import { EXTERNAL_SCHEME } from '../gerrit/login/external-id-header.js';
import { hasGerritScheme, isReadable, isWebLogin, type Note } from '../gerrit/note.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';

/** Note IDs are hashes, so the first notes of a tree are a fair sample. */
const NOTES_SAMPLED = 2000;

/** The scheme of a provider's key. */
export function providerSchemeOf(note: Note): string | undefined {
  if (!isReadable(note) || !isWebLogin(note) || hasGerritScheme(note)) return undefined;
  const { key } = note.content;
  return hasScheme(key) && !key.startsWith(EXTERNAL_SCHEME) ? key.slice(0, -nameOf(key).length - 1) : undefined;
}

/**
 * Samples the notes for the schemes of providers' keys, if web logins use a provider. The name of a provider's section
 * in gerrit.config does not always reveal its scheme.
 */
export async function storedSchemes({ logins }: Site, { reader, tree }: NoteIndex): Promise<string[]> {
  const sample: Note[] = [];
  for await (const notes of logins.web === 'provider' ? reader.scan(tree) : []) {
    if (sample.push(...notes) >= NOTES_SAMPLED) break;
  }
  return uniq(sample.flatMap((note) => providerSchemeOf(note) ?? []));
}
