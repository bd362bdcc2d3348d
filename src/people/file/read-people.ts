import { readFileSync } from 'node:fs';
import { CannotRun, LimitExceeded } from '../../base/errors.js';
import { readStandardInput, statIfPresent } from '../../base/files.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { detectRefusedEncoding } from '../../config/encoding.js';
import type { GerritSettings } from '../../site/settings/gerrit-settings.js';
import type { PeopleFile } from '../person.js';
import { readCsv } from './csv.js';
import { type Attributes, isLdif, readLdif } from './ldif.js';
import { LineMistake } from './people-list.js';

function attributesIn(config: GerritSettings | undefined): Attributes {
  const setting = (name: string): string | undefined => config?.list('ldap', name)[0];
  return {
    login: /([\w-]+)=\$\{username\}/.exec(setting('accountPattern') ?? '')?.[1],
    username: setting('accountSshUserName'),
    email: setting('accountEmailAddress'),
  };
}

async function readBytes(path: string): Promise<Buffer> {
  const size = path === '-' ? 0 : statIfPresent(path)?.size;
  if (size === undefined || statIfPresent(path)?.isDirectory()) throw new CannotRun('there is no such file');
  const tooLarge = new LimitExceeded(`it is larger than ${formatBytes(LIMITS.peopleFileBytes)}, which is the limit`);
  if (size > LIMITS.peopleFileBytes) throw tooLarge;
  const bytes = path === '-' ? await readStandardInput(LIMITS.peopleFileBytes) : readFileSync(path);
  if (bytes.length > LIMITS.peopleFileBytes) throw tooLarge;
  return bytes;
}

function asUtf8(bytes: Buffer): Buffer {
  const recoded = detectRefusedEncoding(bytes);
  const utf8 = recoded ? recoded.utf8 : bytes;
  if (!utf8 || utf8.includes(0)) throw new CannotRun('it is no text in UTF-8 or UTF-16. Save it as CSV in UTF-8');
  return utf8;
}

/** Reads an export of the directory, in LDIF or CSV. `-` is standard input. */
export async function readPeople(path: string, config: GerritSettings | undefined): Promise<PeopleFile> {
  try {
    const bytes = asUtf8(await readBytes(path));
    const file = isLdif(bytes) ? readLdif(bytes, attributesIn(config)) : await readCsv(bytes);
    if (file.people.length === 0)
      throw new CannotRun(['it lists nobody', ...file.notices.map(({ text }) => text)].join(', and '));
    return file;
  } catch (error) {
    if (!(error instanceof CannotRun)) throw error;
    const name = path === '-' ? 'the people' : path;
    throw new CannotRun(`${name}${error instanceof LineMistake ? ',' : ':'} ${error.message}`);
  }
}
