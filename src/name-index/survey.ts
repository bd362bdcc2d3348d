import { isReadable, type Note } from '../notes/note.js';
import type { NotesReader, Sieve } from '../notes/reader.js';
import { type Locators, Records } from './records.js';
import { siftNote } from './sieve.js';
import { type Claims, claimsOf } from './terms.js';

/** Notes to read in one go when clashes are confirmed. */
const CANDIDATES_AT_ONCE = 20_000;

/** What a scan of a whole tree remembers: a few numbers for each note, enough to tell where clashes may be. */
export class Survey {
  /** Locators by term, as in the name index. */
  readonly records = new Records();
  private readonly nameClaims = new Records();
  private readonly emailClaims = new Records();
  private readonly unreadable = new Set<number>();

  /**
   * `visit` sees every note that may be faulty, or is filed by mode. Of the others it sees those whose account
   * `isAccountFine` rejects.
   */
  static async of(
    reader: NotesReader,
    tree: string,
    visit?: (note: Note) => void,
    isAccountFine?: (account: number) => boolean,
  ): Promise<Survey> {
    const survey = new Survey();
    const sift: Sieve = (entry, bytes) => {
      const claims = siftNote(entry, bytes);
      if (!claims || isAccountFine?.(claims.account) === false) return false;
      survey.add(entry.locator, claims);
      return true;
    };
    for await (const notes of reader.scan(tree, sift)) {
      for (const note of notes) {
        visit?.(note);
        if (isReadable(note)) survey.add(note.entry.locator, claimsOf(note.content));
        else survey.unreadable.add(note.entry.locator);
      }
    }
    return survey;
  }

  /** Those of these locators that some entry of the tree has. */
  occupied(locators: number[]): Set<number> {
    const wanted = new Set(locators);
    const found = new Set(locators.filter((locator) => this.unreadable.has(locator)));
    this.records.forEach((_, locator) => {
      if (wanted.has(locator)) found.add(locator);
    });
    return found;
  }

  /** The terms under which notes may clash, with the locators of those notes. */
  suspects(): Locators {
    const terms = new Set<number>();
    const suspectPairs = (claims: Records, areCompatible: (left: number, right: number) => boolean): void => {
      let [lastTerm, lastClaim] = [Number.NaN, 0];
      claims.sort();
      claims.forEach((term, claim) => {
        if (term === lastTerm && !areCompatible(lastClaim, claim)) terms.add(term);
        lastTerm = term;
        lastClaim = claim;
      });
    };
    // One account may have a name once in each scheme, and an email any number of times.
    suspectPairs(this.nameClaims, (left, right) => (left ^ right) === 1);
    suspectPairs(this.emailClaims, (left, right) => left === right);
    return this.records.valuesOf(terms);
  }

  private add(locator: number, claims: Claims): void {
    const { scheme, account, keyTerm, emailTerm } = claims;
    this.records.addNote(locator, claims);
    if (scheme) this.nameClaims.add(keyTerm, (account << 1) | (scheme === 'gerrit' ? 1 : 0));
    if (emailTerm !== undefined) this.emailClaims.add(emailTerm, account);
  }
}

/** Splits candidates into portions that are read together. The notes of one term stay in one portion. */
export function* portions(candidates: Locators): Generator<Locators> {
  let portion: Locators = new Map();
  let size = 0;
  for (const [term, locators] of candidates) {
    portion.set(term, locators);
    size += locators.length;
    if (size < CANDIDATES_AT_ONCE) continue;
    yield portion;
    portion = new Map();
    size = 0;
  }
  if (portion.size > 0) yield portion;
}
