// ldap.accountPattern, read backwards: from a record to the names by which Gerrit would find it.

import { escapeRegExp, uniqBy } from 'es-toolkit';
import { type Filter, FilterParser, SearchFilter } from 'ldapts';
import { CannotRun, messageOf } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { type Export, type ExportRecord, plainName, severalIn } from './record.js';

const NAME = /\$\{username(?:\.\w+)*\}/;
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

/** Undefined where the export cannot tell. Without a name, the terms that take one cannot. */
type FilterTest = (record: ExportRecord, name: string | undefined) => boolean | undefined;

export const plainDn = (dn: string): string => lowerCase(dn).replace(/\s*([,=])\s*/g, '$1');

function parse(pattern: string): Term {
  // Java's client allows spaces between terms and older escapes such as \(, and takes escaped bytes for UTF-8.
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

/** Kleene's logic: one `decisive` answer settles it, and otherwise a doubt remains one. */
const combined =
  (tests: FilterTest[], decisive: boolean): FilterTest =>
  (record, name) => {
    const answers = tests.map((test) => test(record, name));
    if (answers.includes(decisive)) return decisive;
    return answers.includes(undefined) ? undefined : !decisive;
  };

/** What a value has to look like, with a group where the name goes. */
function shapeOf({ value, initial = '', any = [], final = '' }: Term): RegExp {
  const pieces = (value === undefined ? [initial, ...any, final] : [value]).map((piece) =>
    piece
      .split(NAME)
      .map((text) => escapeRegExp(text.replace(/\s*([,=])\s*/g, '$1')))
      .join('(.+?)'),
  );
  return new RegExp(`^${pieces.join('.*')}$`, 'is');
}

function comparison(term: Term): (value: string) => boolean {
  const { type, rule, value: wanted = '' } = term;
  const order = (value: string): number => value.localeCompare(wanted, 'en', { numeric: true, sensitivity: 'accent' });
  const shape = shapeOf(term);
  if (type === SearchFilter.present) return () => true;
  if (type === SearchFilter.greaterOrEqual) return (value) => order(value) >= 0;
  if (type === SearchFilter.lessOrEqual) return (value) => order(value) <= 0;
  if (rule === ALL_BITS) return (value) => (Number(value) & Number(wanted)) === (Number(wanted) | 0);
  if (rule === ANY_BIT) return (value) => (Number(value) & Number(wanted)) !== 0;
  return (value) => shape.test(plainDn(value));
}

/** A directory also answers for a person's superclasses, and Active Directory for the short name of a category. */
function withImplied(attribute: string, values: string[]): string[] {
  if (attribute === 'objectclass' && values.some((value) => /^(user|inetOrgPerson)$/i.test(value)))
    return [...values, ...PERSON_CLASSES];
  const category = attribute === 'objectcategory' ? /^cn=([^,]+)/i.exec(values[0] ?? '')?.[1] : undefined;
  return category ? [...values, category, category.replace(/^person$/i, 'user')] : values;
}

export class AccountPattern {
  /** The attributes that hold names, as the pattern writes them. */
  readonly nameAttributes: string[] = [];
  /** The attributes whose terms the export cannot answer. */
  readonly untried: string[] = [];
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
  shutsOut(record: ExportRecord): boolean {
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
    const attribute = plainName(written);
    const takesName = NAME.test([term.value, term.initial, term.any, term.final].join());
    const isNested = Boolean(term.rule) && term.rule !== ALL_BITS && term.rule !== ANY_BIT;
    const isExported = this.file.attributes.has(attribute) && !('dnAttributes' in term && term.dnAttributes);
    if (takesName) this.nameAttributes.push(written);
    if (!isExported || isNested) this.untried.push(written);
    if (!isExported) return () => undefined;

    const valuesOf = (record: ExportRecord): string[] =>
      withImplied(attribute, severalIn(this.file, record, attribute));
    if (!takesName) {
      const matches = comparison(term);
      // Whether a group is in another, the export does not show.
      return (record) => valuesOf(record).some(matches) || (isNested ? undefined : false);
    }
    const shape = shapeOf(term);
    const namesOf = (record: ExportRecord): string[] =>
      valuesOf(record).flatMap((value) => shape.exec(value)?.[1] ?? []);
    this.nameReaders.push(namesOf);
    return (record, name) =>
      name === undefined ? undefined : namesOf(record).some((each) => lowerCase(each) === lowerCase(name));
  }
}
