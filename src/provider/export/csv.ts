import { parse } from 'csv-parse/sync';
import { attempt, compact, maxBy } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { CannotRun, count } from '../../base/messages.js';
import { FIELDS } from '../person.js';
import { type Export, LineError, linesOf, normalizeColumnName } from './record.js';

const DELIMITERS = [',', ';', '\t'];
const MOST_LINES_ABOVE_HEADER = 20;

interface HeaderLine {
  line: number;
  offset: number;
  delimiter: string;
  cells: string[];
}

/** A line that cannot be parsed has no cells. */
const cellsOf = (text: string, delimiter: string): string[] =>
  attempt(() => parse(text, { delimiter, trim: true, relax_quotes: true }))[1]?.[0] ?? [];

/**
 * Finds the first line that names a known column, or else the line with the most cells. A title or PowerShell's #TYPE
 * line may come before the header.
 */
function findHeader(bytes: Buffer, known: string[]): HeaderLine {
  const candidates: HeaderLine[] = [];
  for (const { text, line, offset } of linesOf(bytes)) {
    if (line > MOST_LINES_ABOVE_HEADER) break;
    const lineCandidates = DELIMITERS.map((delimiter) => ({
      line,
      offset,
      delimiter,
      cells: cellsOf(text, delimiter),
    }));
    const knownIn = ({ cells }: HeaderLine): number =>
      cells.filter((cell) => known.includes(normalizeColumnName(cell))).length;
    const header = maxBy(lineCandidates, knownIn) as HeaderLine;
    if (knownIn(header) > 0) return header;
    candidates.push(...lineCandidates);
  }
  const widest = maxBy(candidates, ({ cells }) => cells.length);
  if (!widest?.cells.length) throw new CannotRun('the file is empty');
  // Error messages list the column names. Without a header, those would be somebody's values, perhaps a password.
  if (widest.cells.some((cell) => cell.includes('@')))
    throw new CannotRun('the file has no line that names its columns. Add one at the top, such as "login,email,name"');
  return widest;
}

/** csvde writes a value that is not ASCII in hex. */
const decoded = (cell: string): string =>
  cell.startsWith("X'") ? cell.replace(/X'((?:[\da-f]{2})+)'/gi, (_, hex) => Buffer.from(hex, 'hex').toString()) : cell;

function forEachRow(
  bytes: Buffer,
  { delimiter, line: firstLine }: HeaderLine,
  take: (cells: string[], line: number) => void,
): void {
  let line = firstLine;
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
      : new LineError(line, 'a quote is not closed, or a quote inside a cell is not doubled');
  }
}

/** `known` has the `normalizeColumnName` of each column by which the header line can be recognized. */
export function openCsv(bytes: Buffer, known: string[]): Export {
  const header = findHeader(bytes, known);
  const indexesByName = groupBy(header.cells.keys(), (index) => normalizeColumnName(header.cells[index] as string));
  const width = header.cells.findLastIndex(Boolean) + 1;
  const visit: Export['visit'] = (take) =>
    forEachRow(bytes.subarray(header.offset), header, (cells, line) => {
      const filled = cells.findLastIndex((cell) => cell.trim() !== '') + 1;
      if (line === header.line || filled === 0) return;
      const valuesOf = (attribute: string): string[] => {
        if (cells.length < width || filled > header.cells.length)
          throw new LineError(
            line,
            `the row has ${count(cells.length, 'cell')}, but the header on line ${header.line} has ${width}`,
          );
        return compact(indexesByName.get(attribute)?.map((index) => decoded(cells[index]?.trim() ?? '')) ?? []);
      };
      take({ line, valuesOf });
    });
  const repeatedField = FIELDS.find(
    (field) => field !== 'email' && field !== 'name' && indexesByName.get(normalizeColumnName(field))?.[1],
  );
  if (repeatedField)
    throw new LineError(
      header.line,
      `two columns are named ${repeatedField}. Rename the one that idguard should ignore`,
    );
  return {
    format: 'CSV',
    attributes: new Map(compact(header.cells).map((cell) => [normalizeColumnName(cell), cell])),
    visit,
  };
}
