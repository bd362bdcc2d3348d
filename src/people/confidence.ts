// How certain it is that an account belongs to a person. docs/people.md has the same table.

/** `unknown` if one side has nothing to compare. */
export type Agreement = 'same' | 'other' | 'unknown';

/** The clues that lead from one person to one account. */
export interface Match {
  account: number;
  /** The account is the one that their old login reached. */
  oldLogin: boolean;
  /** It has their login or their username. */
  name: boolean;
  /** `same` takes an address that nobody else in the file has. */
  address: Agreement;
  fullName: Agreement;
  /** False of an account without a web login, unless the person is a client. */
  webLogin: boolean;
  /** It has an address and the full name of an account that is surely theirs. */
  otherAccount: boolean;
}

/** From "it is theirs" to "no clue". The first three count as "may be theirs". */
export const CONFIDENCE_LEVELS = ['sure', 'likely', 'doubtful', 'unknown', 'unlikely', 'none'] as const;
export type Confidence = (typeof CONFIDENCE_LEVELS)[number];

/** The first row whose test passes gives the confidence. */
const TABLE: [fits: (match: Match) => boolean, Confidence][] = [
  [({ oldLogin }) => oldLogin, 'sure'],
  [({ name, address, fullName }) => name && address === 'same' && fullName === 'other', 'doubtful'],
  [({ name, address }) => name && address === 'same', 'sure'],
  [({ otherAccount, webLogin }) => otherAccount && webLogin, 'sure'],
  [({ name, address, fullName }) => name && address === 'other' && fullName === 'other', 'unlikely'],
  [({ name, address, fullName }) => name && address === 'other' && fullName === 'unknown', 'unknown'],
  [({ name, address, webLogin }) => !name && !(address === 'same' && webLogin), 'none'],
  [({ fullName, webLogin }) => fullName === 'other' || !webLogin, 'doubtful'],
];

export const confidenceOf = (match: Match): Confidence => TABLE.find(([fits]) => fits(match))?.[1] ?? 'likely';

export const mayBeTheirs = (match: Match): boolean => CONFIDENCE_LEVELS.indexOf(confidenceOf(match)) <= 2;

const wordsOf = (fullName: string): string[] =>
  fullName
    .normalize('NFKD')
    .replace(/[\p{M}'’]/gu, '')
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu) ?? [];

/** Full names agree if the words of one are all in the other, in any order and case, with or without accents. */
export function compareFullNames(left: string | undefined, right: string | undefined): Agreement {
  if (!left?.trim() || !right?.trim()) return 'unknown';
  if (left === right) return 'same';
  const [these, those] = [wordsOf(left), wordsOf(right)];
  if (these.length === 0 || those.length === 0) return 'unknown';
  const isWithin = (few: string[], many: string[]): boolean => few.every((word) => many.includes(word));
  return isWithin(these, those) || isWithin(those, these) ? 'same' : 'other';
}
