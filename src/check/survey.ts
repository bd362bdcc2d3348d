import { nameSchemeOf } from '../gerrit/key.js';
import type { Locators } from '../name-index/name-index.js';
import { Records } from '../name-index/records.js';
import { accountTerm, emailTerm, keyTerm } from '../name-index/terms.js';
import { isReadable, type Note, type ReadableNote } from '../notes/note.js';
import type { NotesReader } from '../notes/reader.js';

/** Notes to read in one go when clashes are confirmed. */
const CANDIDATES_AT_ONCE = 20_000;

/** What a scan of a whole tree remembers: a few numbers for each note, enough to tell where clashes may be. */
export class Survey {
  /** Locators by term, as in the name index. */
  readonly records = new Records();
  private readonly nameClaims = new Records();
  private readonly emailClaims = new Records();

  static async of(reader: NotesReader, tree: string, visit?: (note: Note) => void): Promise<Survey> {
    const survey = new Survey();
    for await (const notes of reader.scan(tree)) {
      for (const note of notes) {
        visit?.(note);
        if (isReadable(note)) survey.add(note);
      }
    }
    return survey;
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

  private add({ entry: { locator }, content: { key, account, email } }: ReadableNote): void {
    const scheme = nameSchemeOf(key);
    const term = keyTerm(key);
    this.records.add(term, locator);
    this.records.add(accountTerm(account), locator);
    if (scheme) this.nameClaims.add(term, (account << 1) | (scheme === 'gerrit' ? 1 : 0));
    if (email === undefined) return;
    const emailsTerm = emailTerm(email);
    this.records.add(emailsTerm, locator);
    this.emailClaims.add(emailsTerm, account);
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
