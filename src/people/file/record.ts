// What LDIF and CSV have in common.

import type { Advice } from '../../base/advice.js';
import { CannotRun } from '../../base/errors.js';

/** A row of CSV, or an entry of LDIF. */
export interface ExportRecord {
  line: number;
  /** Takes a `plainName`. Throws a `LineMistake` if the values cannot be read. */
  valuesOf(attribute: string): string[];
}

export interface Export {
  format: 'CSV' | 'LDIF';
  /** The columns, or the attributes that any entry has: as they are written, by their `plainName`. */
  attributes: Map<string, string>;
  visit(take: (record: ExportRecord) => void): void;
  notices: Advice[];
}

/** Without case, spaces and hyphens, and without the marks that Google puts on its columns. */
export const plainName = (name: string): string => name.toLowerCase().replace(/\[(required|read only)\]$|[\s_-]/g, '');

/** csvde joins the values of an attribute with semicolons, and Apache Directory Studio with bars. */
export const severalIn = (file: Export, record: ExportRecord, attribute: string): string[] =>
  file.format === 'CSV' ? record.valuesOf(attribute).flatMap((cell) => cell.split(/[;|]/)) : record.valuesOf(attribute);

export class LineMistake extends CannotRun {}

export const mistakeAt = (line: number, cause: string): CannotRun => new LineMistake(`line ${line}: ${cause}`);
