// How full names are compared. The test is stricter where the full name is the only evidence.
import { deburr } from 'es-toolkit';
import { lowerCase } from './key.js';

/** `unknown` if one side has nothing to compare. */
export type Agreement = 'same' | 'other' | 'unknown';

const wordsOf = (fullName: string): string[] =>
  (/^[ -~]*$/.test(fullName) ? fullName : deburr(fullName.normalize('NFKD').toLowerCase()))
    .replace(/[\p{M}'’]/gu, '')
    .toUpperCase()
    .match(/[\p{L}\p{N}]+/gu) ?? [];

const isWithin = (few: string[], many: string[]): boolean => few.every((word) => many.includes(word));

/** The same for full names that differ only in case, accents, punctuation or the order of their words. */
export const fullNameKey = (fullName = ''): string => wordsOf(fullName).sort().join(' ');

/**
 * Full names agree if the words of one are all in the other, in any order and case, with or without accents. This is
 * for confirming a match by login name or email address, where a directory may write the name in another form.
 */
export function compareFullNames(left: string | undefined, right: string | undefined): Agreement {
  if (!left?.trim() || !right?.trim()) return 'unknown';
  if (left === right) return 'same';
  const leftWords = wordsOf(left);
  const rightWords = wordsOf(right);
  if (leftWords.length === 0 || rightWords.length === 0) return 'unknown';

  return isWithin(leftWords, rightWords) || isWithin(rightWords, leftWords) ? 'same' : 'other';
}

/**
 * True if the names differ at most in case. This is for suggesting that two accounts are one person's: "Ann Lee" and
 * "Ann Lee Park" agree, but that is not enough to merge their accounts.
 */
export function areIdenticalFullNames(left = '', right = ''): boolean {
  return left.trim() !== '' && lowerCase(left.trim()) === lowerCase(right.trim());
}

/**
 * Returns a test for a `fullNameKey`. A middle name may be missing on either side, but a search for "John Doe" must not
 * find an account named "John".
 */
export function fullNameSearch(text: string): (key: string) => boolean {
  const wanted = wordsOf(text);
  return (key) => {
    const words = key.split(' ');
    return (wanted.length > 0 && isWithin(wanted, words)) || (words.length > 1 && isWithin(words, wanted));
  };
}
