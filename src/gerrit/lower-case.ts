// JavaScript and Java convert to lower case in the same way, except for the Greek sigma. Both use its final form at the
// end of a word, but Java takes the ends of words from its BreakIterator. This pattern finds the same words.
const WORD_PATTERN = (() => {
  const format = '(?!\\u00ad)\\p{Cf}';
  const ignored = `(?:${format})*`;
  const marks = `(?:[\\p{Mn}\\p{Me}]|${format})*`;
  const kanaOrKanji =
    '[\\u3005\\u3041-\\u3094\\u309d\\u309e\\u30a1-\\u30fa\\u30fc-\\u30fe\\u4e00-\\u9fa5\\uf900-\\ufa2d]';
  const letters = `(?:(?!${kanaOrKanji})[\\p{L}\\p{Mc}]${marks})+`;
  const digits = `(?:\\p{N}${marks})+`;
  const word = `${letters}(?:[\\p{Pd}\\p{Pc}\\u00ad\\u2027"'.]${ignored}${letters})*(?:[\\u0964\\u0965]${ignored})?`;
  const number = `${digits}(?:["',.\\u066b]${ignored}${digits})*`;
  return `(?:${word})?(?:${number}${word})*(?:${number})?`;
})();
const CASED =
  '[\\p{Lu}\\p{Ll}\\p{Lt}\\u02b0-\\u02b8\\u02c0\\u02c1\\u02e0-\\u02e4\\u0345\\u037a\\u1d2c-\\u1d61\\u2160-\\u217f]';

function lowerSigmas(word: string): string {
  const cased = [...word.matchAll(new RegExp(CASED, 'gu'))];
  const last = cased.length > 1 ? cased.at(-1)?.index : undefined;
  return word.replace(/Σ/g, (_, position: number) => (position === last ? 'ς' : 'σ'));
}

/** Java also sees a word end after each surrogate pair, unless that pair starts the text. */
function lowerWord(word: string, position: number): string {
  const ends = position === 0 ? /(?<=.[\u{10000}-\u{10ffff}])/su : /(?<=[\u{10000}-\u{10ffff}])/u;
  return word.includes('Σ') ? word.split(ends).map(lowerSigmas).join('') : word;
}

/** Java's `toLowerCase(Locale.US)`. */
export function lowerCase(text: string): string {
  return (text.includes('Σ') ? text.replace(new RegExp(WORD_PATTERN, 'gu'), lowerWord) : text).toLowerCase();
}
