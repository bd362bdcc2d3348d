// This folder reads an export of the users, in LDIF, CSV or JSON, and turns its records into people.

import { LIMITS } from '../../base/limits.js';
import { CannotRun } from '../../base/messages.js';
import { decodeStrictly, readInput } from '../../config/text-input.js';
import { describeExportSummary, type PeopleFile } from '../person.js';
import { openCsv } from './csv.js';
import { isJson, openJson } from './json.js';
import { isLdif, openLdif } from './ldif.js';
import { PeopleList } from './people-list.js';
import { type Export, LineError } from './record.js';
import { headerNames, type ReadSettings } from './sources.js';

function openExport(text: string, settings: ReadSettings): Export {
  if (isJson(text)) return openJson(text);
  // The other parsers take bytes, because a part of a string would keep the whole string in memory.
  const bytes = Buffer.from(text);
  if (isLdif(bytes)) return openLdif(bytes);
  if (/^\s*(\[\s*)?\{\s*"[^"]/m.test(bytes.toString('latin1', 0, 4096)))
    throw new LineError(1, 'there is text above the JSON, such as a comment. Delete all lines that are not JSON');
  return openCsv(bytes, headerNames(settings));
}

/** Reads the export at `path`, or from standard input if `path` is `-`. */
export async function readPeople(path: string, settings: ReadSettings): Promise<PeopleFile> {
  try {
    const opened = await readInput(path, LIMITS.textFileBytes).then(
      (raw) => raw && openExport(decodeStrictly(raw), settings),
    );
    if (!opened) throw new CannotRun('there is no such file');
    if (opened.whyIncomplete && opened.attributes.size === 0)
      throw new CannotRun(`the export failed: ${opened.whyIncomplete}`);
    // The [ldap] settings say nothing about a provider's own list.
    const directory = opened.format === 'JSON' ? undefined : settings.directory;
    const file = new PeopleList(opened, { ...settings, directory }).read();
    if (file.read.people > 0) return file;
    const causes = [
      ...(file.exportProblem ? [file.exportProblem] : []),
      ...describeExportSummary(file.read).slice(1),
      ...file.notices.map(({ text }) => text),
    ];
    throw new CannotRun(['the file lists no people', ...causes].join('; '));
  } catch (error) {
    if (!(error instanceof CannotRun)) throw error;
    const name = path === '-' ? 'standard input' : path;
    throw new CannotRun(`${name}${error instanceof LineError ? ',' : ':'} ${error.message}`, ...error.commands);
  }
}
