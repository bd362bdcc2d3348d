import { compact, maxBy } from 'es-toolkit';
import { CannotRun } from '../../base/errors.js';
import { count, quote } from '../../base/text.js';
import type { PeopleFile, Person } from '../person.js';
import { linesOf } from './lines.js';
import { mistakeAt, PeopleList } from './people-list.js';

type Field = 'login' | 'key' | 'username' | 'email' | 'oldLogin' | 'externalId';

/** By a header's letters alone, in lower case. */
const FIELDS = new Map<string, Field>([
  ['login', 'login'],
  ['uid', 'login'],
  ['samaccountname', 'login'],
  ['key', 'key'],
  ['username', 'username'],
  ['email', 'email'],
  ['mail', 'email'],
  ['emailaddress', 'email'],
  ['oldlogin', 'oldLogin'],
  ['externalid', 'externalId'],
]);
const DELIMITERS = [',', ';', '\t'];
const MOST_LINES_ABOVE_HEADER = 20;

interface Header {
  line: number;
  offset: number;
  delimiter: string;
  cells: string[];
}

type Parse = typeof import('../csv-library.js').parse;

const fieldOf = (cell: string): Field | undefined => FIELDS.get(cell.toLowerCase().replace(/[\s_-]/g, ''));

function cellsOf(parse: Parse, text: string, delimiter: string): string[] {
  try {
    return parse(text, { delimiter, trim: true, relax_quotes: true })[0] ?? [];
  } catch {
    return [];
  }
}

/** The first line that names a column for who logs in. A title or PowerShell's #TYPE line may stand above it. */
function findHeader(parse: Parse, bytes: Buffer): Header {
  let line = 0;
  for (const { text, offset } of linesOf(bytes)) {
    if (++line > MOST_LINES_ABOVE_HEADER) break;
    const readings = DELIMITERS.map((delimiter) => ({
      line,
      offset,
      delimiter,
      cells: cellsOf(parse, text, delimiter),
    }));
    const header = maxBy(readings, ({ cells }) => compact(cells.map(fieldOf)).length);
    if (header?.cells.some((cell) => ['login', 'key', 'username'].includes(fieldOf(cell) ?? ''))) return header;
  }
  throw mistakeAt(
    1,
    'this is no LDIF, and as CSV it has no header with a column login, key, username, uid or sAMAccountName',
  );
}

function columnsOf({ cells, line }: Header): Map<Field, number> {
  const columns = new Map<Field, number>();
  for (const [place, cell] of cells.entries()) {
    const field = fieldOf(cell);
    const earlier = field && cells[columns.get(field) ?? -1];
    if (earlier)
      throw mistakeAt(line, `the columns ${quote(earlier)} and ${quote(cell)} mean the same. Rename the one to ignore`);
    if (field) columns.set(field, place);
  }
  return columns;
}

function personOf(cells: string[], columns: Map<Field, number>, line: number): Person {
  const value = (field: Field): string | undefined => cells[columns.get(field) ?? -1]?.trim() || undefined;
  const emails = compact(value('email')?.split(/[\s,;]+/) ?? []).slice();
  return {
    line,
    login: value('login'),
    key: value('key'),
    username: value('username'),
    emails,
    oldLogin: value('oldLogin'),
    externalId: value('externalId'),
  };
}

function forEachRow(
  parse: Parse,
  bytes: Buffer,
  { delimiter, line: first }: Header,
  take: (cells: string[], line: number) => void,
): void {
  let line = first;
  // Without quotes there is nothing for the library to do, and it is slow.
  if (!bytes.includes('"')) {
    for (const { text } of linesOf(bytes)) take(text.split(delimiter), line++);
    return;
  }
  const onRecord = (cells: string[]): undefined => {
    take(cells, line);
    line += 1 + (cells.join('').match(/\r\n|\r|\n/g)?.length ?? 0);
  };
  try {
    parse(bytes, {
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      trim: true,
      on_record: onRecord,
    });
  } catch (error) {
    // The library's own message quotes the row, which may hold a secret.
    throw error instanceof CannotRun
      ? error
      : mistakeAt(line, 'a quote is not closed, or stands inside a cell without being doubled');
  }
}

export async function readCsv(bytes: Buffer): Promise<PeopleFile> {
  const { parse } = await import('../csv-library.js');
  const header = findHeader(parse, bytes);
  const columns = columnsOf(header);
  const width = header.cells.findLastIndex(Boolean) + 1;
  const list = new PeopleList();
  const take = (cells: string[], line: number): void => {
    const filled = cells.findLastIndex((cell) => cell.trim() !== '') + 1;
    if (line === header.line || filled === 0) return;
    if (cells.length < width || filled > header.cells.length)
      throw mistakeAt(
        line,
        `it has ${count(cells.length, 'cell')}, and the header on line ${header.line} has ${width}`,
      );
    list.add(personOf(cells, columns, line));
  };
  forEachRow(parse, bytes.subarray(header.offset), header, take);
  return { people: list.people, notices: [] };
}
