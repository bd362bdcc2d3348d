// Which entries Gerrit's search of the directory finds for a login name.

import { compact, escapeRegExp, uniqBy } from 'es-toolkit';
import { type Filter, FilterParser, SearchFilter } from 'ldapts';
import { CannotRun, messageOf, quote } from '../../base/messages.js';
import { lowerCase } from '../../gerrit/key.js';
import type { GerritSettings } from '../../site/settings/gerrit-settings.js';
import type { SkipReason } from '../person.js';
import { type Export, type ExportRecord, normalizeColumnName, splitValuesOf } from './record.js';

/** FreeIPA lists every person a second time in this subtree. */
const COMPAT_TREE = ',cn=compat,';

/** Where Gerrit searches: `ldap.accountBase` and `ldap.accountScope`. */
export class Bases {
  readonly areKnown: boolean;
  /** The attribute that has an entry's DN, if the export has one. */
  readonly attribute: string | undefined;
  private readonly bases: string[];
  private readonly isOneLevel: boolean;

  constructor(file: Export, directory: GerritSettings | undefined) {
    this.attribute = ['dn', 'distinguishedname'].find((each) => file.attributes.has(each));
    this.bases = compact(directory?.list('ldap', 'accountBase') ?? []).map((base) => `,${plainDn(base)}`);
    this.areKnown = this.bases.length > 0;
    this.isOneLevel = /^one/i.test(directory?.ldapValue('accountScope') ?? '');
  }

  /** The record's normalized DN, with a comma in front. Undefined if the export has no DNs. */
  dnOf(record: ExportRecord): string | undefined {
    return this.attribute && record.valuesOf(this.attribute).map((each) => `,${plainDn(each)}`)[0];
  }

  /** The index of the first base that contains this DN, or -1. It is 0 if the DN or the bases are not known. */
  rankOf(dn: string | undefined): number {
    if (dn === undefined || !this.areKnown) return 0;
    return this.bases.findIndex(
      (base) => dn.endsWith(base) && (!this.isOneLevel || dn.slice(0, -base.length).split(/(?<!\\),/).length === 2),
    );
  }

  /** Why the entry with this DN is not a person who logs in, if that is so. */
  reasonToSkip(dn: string | undefined, rank: number): SkipReason | undefined {
    if (rank < 0) return 'outsideBase';
    return dn?.includes(COMPAT_TREE) && !this.bases[rank]?.includes(COMPAT_TREE) ? 'repeated' : undefined;
  }
}

/**
 * If ldap.accountPattern finds two entries under one base, Gerrit refuses the login with "Duplicate users". That holds
 * even if one of the entries is disabled, or is FreeIPA's second view of the same person.
 */
export class DuplicateEntries {
  private readonly firstDns = new Map<string, string>();
  private readonly duplicates = new Set<string>();

  /** `rank` says which of the values of ldap.accountBase has the entry, counted from 0. */
  add(dn: string, rank: number, names: string[]): void {
    for (const name of names) {
      const id = `${rank} ${lowerCase(name)}`;
      const firstDn = this.firstDns.get(id);
      if (firstDn === undefined) this.firstDns.set(id, dn);
      else if (firstDn !== dn) this.duplicates.add(id);
    }
  }

  has(rank: number, name: string): boolean {
    return this.duplicates.size > 0 && this.duplicates.has(`${rank} ${lowerCase(name)}`);
  }
}

// Applies ldap.accountPattern in reverse: given a record, it finds the login names that would match it.

const USERNAME_PLACEHOLDER = /\$\{username(?:\.\w+)*\}/;
const ALL_BITS = '1.2.840.113556.1.4.803';
const ANY_BIT = '1.2.840.113556.1.4.804';
const PERSON_CLASSES = ['organizationalperson', 'person', 'top'];

/** The fields of all the kinds of filter that the library has. */
type Term = Pick<Filter, 'type'> &
  Partial<Record<'attribute' | 'matchType' | 'rule' | 'value' | 'initial' | 'final', string>> & {
    any?: string[];
    filters?: Term[];
    filter?: Term;
  };

/** Returns undefined if the export lacks the data, or if the term needs a login name and none is given. */
type FilterTest = (record: ExportRecord, name: string | undefined) => boolean | undefined;

const plainDn = (dn: string): string => lowerCase(dn).replace(/\s*([,=])\s*/g, '$1');

function parse(pattern: string): Term {
  // Java's LDAP client allows spaces between terms and older escapes such as \(, and reads escaped bytes as UTF-8.
  const text = pattern
    .trim()
    .replace(/\\([()*\\])/g, (_, character: string) => `\\${character.charCodeAt(0).toString(16)}`)
    .replace(/(\([&|!]|\))\s+(?=[()])/g, '$1')
    .replace(/(?:\\[89a-f][\da-f])+/gi, (bytes) => Buffer.from(bytes.replaceAll('\\', ''), 'hex').toString());
  try {
    return FilterParser.parseString(text);
  } catch (error) {
    throw new CannotRun(`ldap.accountPattern is not a valid LDAP filter: ${quote(messageOf(error))}`);
  }
}

/** Three-valued AND or OR: one `decisive` answer is the result. Otherwise any undefined answer makes it undefined. */
const combined =
  (tests: FilterTest[], decisive: boolean): FilterTest =>
  (record, name) => {
    const answers = tests.map((test) => test(record, name));
    if (answers.includes(decisive)) return decisive;
    return answers.includes(undefined) ? undefined : !decisive;
  };

/** Builds the regular expression that a value must match, with a capture group for the login name. */
function regExpOf({ value, initial = '', any = [], final = '' }: Term): RegExp {
  const pieces = (value === undefined ? [initial, ...any, final] : [value]).map((piece) =>
    piece
      .split(USERNAME_PLACEHOLDER)
      .map((text) => escapeRegExp(text.replace(/\s*([,=])\s*/g, '$1')))
      .join('(.+?)'),
  );
  return new RegExp(`^${pieces.join('.*')}$`, 'is');
}

function comparison(term: Term): (value: string) => boolean {
  const { type, rule, value: wanted = '' } = term;
  const order = (value: string): number => value.localeCompare(wanted, 'en', { numeric: true, sensitivity: 'accent' });
  const regExp = regExpOf(term);
  if (type === SearchFilter.present) return () => true;
  if (type === SearchFilter.greaterOrEqual) return (value) => order(value) >= 0;
  if (type === SearchFilter.lessOrEqual) return (value) => order(value) <= 0;
  if (rule === ALL_BITS) return (value) => (Number(value) & Number(wanted)) === (Number(wanted) | 0);
  if (rule === ANY_BIT) return (value) => (Number(value) & Number(wanted)) !== 0;
  return (value) => regExp.test(plainDn(value));
}

/**
 * Adds the values that a directory also matches: a person's superclasses, and in Active Directory the short name of a
 * category.
 */
function withImplied(attribute: string, values: string[]): string[] {
  if (attribute === 'objectclass' && values.some((value) => /^(user|inetOrgPerson)$/i.test(value)))
    return [...values, ...PERSON_CLASSES];
  const category = attribute === 'objectcategory' ? /^cn=([^,]+)/i.exec(values[0] ?? '')?.[1] : undefined;
  return category ? [...values, category, category.replace(/^person$/i, 'user')] : values;
}

export class AccountPattern {
  /** The attributes that contain login names, spelled as in the pattern. */
  readonly nameAttributes: string[] = [];
  /** The attributes whose conditions cannot be checked against the export. */
  readonly uncheckedAttributes: string[] = [];
  /** True if a name may have any domain after it. */
  readonly takesAnyDomain: boolean;
  private readonly nameReaders: ((record: ExportRecord) => string[])[] = [];
  private readonly test: FilterTest;

  constructor(
    pattern: string,
    private readonly file: Export,
  ) {
    this.takesAnyDomain = /\$\{username[\w.]*\.localPart/.test(pattern);
    this.test = this.testOf(parse(pattern));
  }

  get findsNames(): boolean {
    return this.nameReaders.length > 0;
  }

  /** True if the record fails the pattern whatever the name is. */
  excludes(record: ExportRecord): boolean {
    return this.test(record, undefined) === false;
  }

  namesOf(record: ExportRecord): string[] {
    const names = this.nameReaders.flatMap((read) => read(record));
    return uniqBy(names, lowerCase).filter((name) => this.test(record, name) !== false);
  }

  private testOf(term: Term): FilterTest {
    const inner = (term.filter ? [term.filter] : term.filters)?.map((each) => this.testOf(each));
    if (!inner) return this.testOfAttribute(term);
    const all = combined(inner, term.type === SearchFilter.or);
    if (!term.filter) return all;
    return (record, name) => {
      const answer = all(record, name);
      return answer === undefined ? undefined : !answer;
    };
  }

  private testOfAttribute(term: Term): FilterTest {
    const written = term.attribute ?? term.matchType ?? '';
    const attribute = normalizeColumnName(written);
    const takesName = USERNAME_PLACEHOLDER.test([term.value, term.initial, term.any, term.final].join());
    const isNested = Boolean(term.rule) && term.rule !== ALL_BITS && term.rule !== ANY_BIT;
    const isExported = this.file.attributes.has(attribute) && !('dnAttributes' in term && term.dnAttributes);
    if (takesName) this.nameAttributes.push(written);
    if (!isExported || isNested) this.uncheckedAttributes.push(written);
    if (!isExported) return () => undefined;

    const valuesOf = (record: ExportRecord): string[] =>
      withImplied(attribute, splitValuesOf(this.file, record, attribute));
    if (!takesName) {
      const matches = comparison(term);
      // The export does not show nested groups, so in that case the lack of a match proves nothing.
      return (record) => valuesOf(record).some(matches) || (isNested ? undefined : false);
    }
    const regExp = regExpOf(term);
    const namesOf = (record: ExportRecord): string[] =>
      valuesOf(record).flatMap((value) => regExp.exec(value)?.[1] ?? []);
    this.nameReaders.push(namesOf);
    return (record, name) =>
      name === undefined ? undefined : namesOf(record).some((each) => lowerCase(each) === lowerCase(name));
  }
}
