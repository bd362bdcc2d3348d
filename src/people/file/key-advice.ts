import { compact } from 'es-toolkit';
import { shellWord } from '../../advice/shell.js';
import { Advice } from '../../base/advice.js';
import type { ProviderFacts } from '../../gerrit/login/providers.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import { normalizeColumnName } from './record.js';
import { placeholder } from './template.js';

const COLUMNS_FOR: Record<ProviderFacts['keyFrom'], string[]> = {
  username: ['username', 'sAMAccountName', 'uid'],
  email: ['email', 'mail'],
  id: ['id'],
  other: [],
};

/**
 * Says how to get a provider's external IDs from an export with these columns. A wrong option would lead to a rehearsal
 * that passes and to people who are locked out, so a column is only suggested if the provider is known to use it.
 */
export function keyAdvice({ providers: [provider] }: LoginSettings, columns: ReadonlyMap<string, string>): Advice {
  const form = `--column 'key=${provider?.scheme ?? 'SCHEME'}:${placeholder('COLUMN')}'`;
  if (!provider?.facts)
    return new Advice(
      `idguard does not know what this provider's external IDs are made of. Find out on a test site, and add ${form}`,
    );
  const { title, keyFrom, keyDescription, lowerCases } = provider.facts;
  const fact = `${title}'s external IDs are made of ${keyDescription}`;
  const [column] = compact(COLUMNS_FOR[keyFrom].map((name) => columns.get(normalizeColumnName(name))));
  if (!column) return new Advice(`${fact}. Export that from ${title}, and add ${form}`);
  const source = placeholder(lowerCases ? `${column}.toLowerCase` : column);
  return new Advice(
    `${fact}. If ${title} has the same values as ${column}, add`,
    `--column ${shellWord(`key=${provider.scheme}:${source}`)}`,
  );
}
