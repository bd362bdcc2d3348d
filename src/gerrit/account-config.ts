// Reads and edits the account.config file of an account's ref.

import { appendLines, ConfigText } from '../config/config-text.js';
import { decodeFile } from '../config/encoding.js';
import { parseConfig } from '../config/syntax.js';
import { parseBoolean, valuesOf } from '../config/values.js';
import type { Account } from './account.js';
import { parseStoredConfig } from './unreadable.js';

/** The form in which Gerrit writes most accounts. The full parser gives the same result, but is slower. */
const PLAIN_ACCOUNT =
  /^\[account\]\n(?:\tfullName = ([\w.'-]+(?: [\w.'-]+)*)\n)?(?:\tpreferredEmail = ([\w.@+-]+)\n)?$/;

/** `text` has one character for each byte. Returns undefined if Gerrit could not read the file either. */
export function parseAccount(id: number, text = ''): Account | undefined {
  const plain = PLAIN_ACCOUNT.exec(text);
  if (plain) return { id, fullName: plain[1], preferredEmail: plain[2], isActive: true };
  const sections = parseStoredConfig(Buffer.from(text, 'latin1'), decodeFile);
  if ('problem' in sections) return undefined;
  const field = (name: string): string | undefined => valuesOf(sections, 'account', undefined, name).at(-1);
  const isActive = parseBoolean(field('active') ?? 'true') !== false;
  return {
    id,
    fullName: field('fullName') || undefined,
    preferredEmail: field('preferredEmail') || undefined,
    isActive,
  };
}

export type AccountField = 'preferredEmail' | 'active';

export function withAccountField(text: string, name: AccountField, value: string | undefined): string {
  const bytes = Buffer.from(text, 'latin1');
  const hasSection = parseConfig(decodeFile(bytes)).some(
    (section) => section.name === 'account' && !section.subsection,
  );
  const file = hasSection ? bytes : appendLines(bytes, ['[account]']);
  return new ConfigText(file, decodeFile).set('account', undefined, name, value).bytes.toString('latin1');
}
