// What the formats of an export have in common.

import { CannotRun } from '../../base/errors.js';

/** A row of CSV, an entry of LDIF, or an object in a list of JSON. */
export interface ExportRecord {
  /** For JSON, which may be all on one line, it is the number of the record. */
  line: number;
  /** Takes a `plainName`. Throws a `LineMistake` if the values cannot be read. */
  valuesOf(attribute: string): string[];
}

export interface Export {
  format: 'CSV' | 'LDIF' | 'JSON';
  /** The columns, or the attributes that any entry has: as they are written, by their `plainName`. */
  attributes: Map<string, string>;
  visit(take: (record: ExportRecord) => void): void;
  /** Set if the file shows that people are missing from it. Says why, and how to export them all. */
  whyIncomplete?: string;
  /** What the file cannot show, and may matter. */
  doubt?: string;
}

/** Without case, spaces and hyphens, and without the marks that Google puts on its columns. */
export const plainName = (name: string): string => name.toLowerCase().replace(/\[(required|read only)\]$|[\s_-]/g, '');

/** csvde joins the values of an attribute with semicolons, and Apache Directory Studio with bars. */
export const severalIn = (file: Export, record: ExportRecord, attribute: string): string[] =>
  file.format === 'CSV' ? record.valuesOf(attribute).flatMap((cell) => cell.split(/[;|]/)) : record.valuesOf(attribute);

/** Gerrit knows Active Directory by asking it. Nothing else has this attribute. */
export const isActiveDirectory = ({ attributes }: Export): boolean => attributes.has('samaccountname');

/** Keycloak's REST API and its `kc.sh export` give the same fields. */
export const isKeycloakList = ({ format, attributes }: Pick<Export, 'format' | 'attributes'>): boolean =>
  format === 'JSON' &&
  ['id', 'username', 'enabled'].every((name) => attributes.has(name)) &&
  ['emailverified', 'firstname', 'createdtimestamp'].some((name) => attributes.has(name));

export class LineMistake extends CannotRun {
  constructor(
    readonly line: number,
    readonly reason: string,
  ) {
    super(`line ${line}: ${reason}`);
  }
}

export const mistakeAt = (line: number, reason: string): CannotRun => new LineMistake(line, reason);
