// What the formats of an export have in common.

import { CannotRun } from '../../base/errors.js';

/** A row of CSV, an entry of LDIF, or an object in a list of JSON. */
export interface ExportRecord {
  /** The line on which the record starts. For JSON, which may be all on one line, it is the record's number. */
  line: number;
  /** Takes a `normalizeColumnName`. Throws a `LineError` if the values cannot be read. */
  valuesOf(attribute: string): string[];
}

export interface Export {
  format: 'CSV' | 'LDIF' | 'JSON';
  /** Maps the `normalizeColumnName` of each column, or of each attribute of any entry, to its spelling in the file. */
  attributes: Map<string, string>;
  visit(take: (record: ExportRecord) => void): void;
  /** Set if the file shows that people are missing from it. Says why, and how to export them all. */
  whyIncomplete?: string;
  /** A warning about something that may affect the result, but that the file does not show. */
  doubt?: string;
}

/** Normalizes a column's name: lower case, and no spaces, hyphens, underscores or Google's marks like [Required]. */
export const normalizeColumnName = (name: string): string =>
  name.toLowerCase().replace(/\[(required|read only)\]$|[\s_-]/g, '');

/** csvde joins the values of an attribute with semicolons, and Apache Directory Studio with bars. */
export const splitValuesOf = (file: Export, record: ExportRecord, attribute: string): string[] =>
  file.format === 'CSV' ? record.valuesOf(attribute).flatMap((cell) => cell.split(/[;|]/)) : record.valuesOf(attribute);

export class LineError extends CannotRun {
  constructor(
    readonly line: number,
    readonly reason: string,
  ) {
    super(`line ${line}: ${reason}`);
  }
}

export const errorAtLine = (line: number, reason: string): CannotRun => new LineError(line, reason);
