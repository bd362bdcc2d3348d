import { CannotRun } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { readTextInput } from '../../config/text-input.js';
import { type PeopleFile, readingTexts } from '../person.js';
import { openCsv } from './csv.js';
import { isLdif, openLdif } from './ldif.js';
import { peopleOf } from './people-list.js';
import { LineMistake } from './record.js';
import { headerNames, type ReadSettings } from './sources.js';

/** Reads an export of the directory, in LDIF or CSV. `-` is standard input. */
export async function readPeople(path: string, settings: ReadSettings): Promise<PeopleFile> {
  try {
    const bytes = await readTextInput(path, LIMITS.peopleFileBytes);
    if (!bytes) throw new CannotRun('there is no such file');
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
