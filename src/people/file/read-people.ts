import { readFileSync } from 'node:fs';
import { CannotRun, LimitExceeded } from '../../base/errors.js';
import { readStandardInput, statIfPresent } from '../../base/files.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import { detectRefusedEncoding } from '../../config/encoding.js';
import { type PeopleFile, readingTexts } from '../person.js';
import { openCsv } from './csv.js';
import { isLdif, openLdif } from './ldif.js';
import { peopleOf } from './people-list.js';
import { LineMistake } from './record.js';
import { headerNames, type ReadSettings } from './sources.js';

async function readBytes(path: string): Promise<Buffer> {
  const size = path === '-' ? 0 : statIfPresent(path)?.size;
  if (size === undefined || statIfPresent(path)?.isDirectory()) throw new CannotRun('there is no such file');
  const tooLarge = new LimitExceeded(
    `the file is larger than ${formatBytes(LIMITS.peopleFileBytes)}, which is the limit`,
  );
  if (size > LIMITS.peopleFileBytes) throw tooLarge;
  const bytes = path === '-' ? await readStandardInput(LIMITS.peopleFileBytes) : readFileSync(path);
  if (bytes.length > LIMITS.peopleFileBytes) throw tooLarge;
  return bytes;
}

function asUtf8(bytes: Buffer): Buffer {
  const recoded = detectRefusedEncoding(bytes);
  const utf8 = recoded ? recoded.utf8 : bytes;
  if (!utf8 || utf8.includes(0))
    throw new CannotRun('the file is not text in UTF-8 or UTF-16. Save it as CSV in UTF-8');
  return utf8;
}

/** Reads an export of the directory, in LDIF or CSV. `-` is standard input. */
export async function readPeople(path: string, settings: ReadSettings): Promise<PeopleFile> {
  try {
    const bytes = asUtf8(await readBytes(path));
    const file = peopleOf(isLdif(bytes) ? openLdif(bytes) : await openCsv(bytes, headerNames(settings)), settings);
    if (file.read.people > 0) return file;
    const causes = [...readingTexts(file.read).slice(1), ...file.notices.map(({ text }) => text)];
    throw new CannotRun(['the file lists no people', ...causes].join('; '));
  } catch (error) {
    if (!(error instanceof CannotRun)) throw error;
    const name = path === '-' ? 'standard input' : path;
    throw new CannotRun(`${name}${error instanceof LineMistake ? ',' : ':'} ${error.message}`, ...error.commands);
  }
}
