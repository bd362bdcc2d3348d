import fc from 'fast-check';
import { noteText, PASSWORD, sha1 } from './notes.js';

/** FUZZ_SCALE multiplies the number of cases, and FUZZ_SEED picks others, for a long run. */
export const runs = (count) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: count * Number(process.env.FUZZ_SCALE ?? 1),
});

export const pick = (...values) => fc.constantFrom(...values);
const joined = (parts, maxLength, minLength = 0) =>
  fc.array(parts, { minLength, maxLength, size: 'max' }).map((some) => some.join(''));

/** Inserts, replaces and deletes a few bytes, or cuts the end off. */
export function mutated(seeds, insertions = fc.uint8Array({ minLength: 1, maxLength: 3 })) {
  const edit = fc.record({
    at: fc.noBias(fc.nat()),
    remove: pick(0, 0, 0, 1, 1, 2, 1000),
    insert: fc.option(insertions, { nil: '' }),
  });
  return fc.tuple(seeds, fc.array(edit, { maxLength: 3 })).map(([seed, edits]) =>
    edits.reduce((bytes, { at, remove, insert }) => {
      const place = at % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, place), Buffer.from(insert), bytes.subarray(place + remove)]);
    }, Buffer.from(seed)),
  );
}

const configToken = fc.oneof(
  {
    weight: 8,
    arbitrary: pick(...'[]"\\=#; \t\n\r\0\v\f-_.aZ9kntb', '\r\n', '\\\n', '\\"', '\\\\', '[include]\n', 'path', '[x]'),
  },
  { weight: 2, arbitrary: pick(...'\ufeff\u00a0\u2003\u2028\u0085\u001c”éİ٣😀') },
  {
    weight: 1,
    arbitrary: pick(
      [0xe9],
      [0xff],
      [0xc3],
      [0xed, 0xa0, 0x80],
      [0xed, 0xb0],
      [0xf0, 0x9f],
      [0xe0, 0x80, 0x80],
      [0xf4, 0x90],
    ),
  },
);

const noteSeed = pick(
  noteText('username:JohnDoe', 1000042, { email: 'john@example.com', password: PASSWORD }),
  noteText('mailto:a@b.org', 7, { email: 'a@b.org' }),
  noteText('gerrit:CORP\\\\jo', '1000k'),
  '# by hand\r\n[ExternalID "k"] ; c\r\n\tACCOUNTID="1" # c\r\n\temail = " a\\tb " c  \r\n',
  '[externalId "k"]\naccountId=1\nemail=a\\\n  b\n[other]\nemail=x\n[externalId "k"]\naccountId = 2\npassword\nemail =\n',
  '[include]\n\tpath = x\n[externalId "é"]\n\taccountId = +0\n\temail ;\n',
);

export const noteBytes = mutated(noteSeed, configToken);

export const integerText = fc.oneof(
  joined(pick(...'0123456789012345+- \tkKmMgGx.٣５', '\u2003', '\x01'), 6),
  fc
    .tuple(
      pick('', '-', '+'),
      pick(2 ** 31, 2 ** 21, 2 ** 11, 2, 2 ** 53),
      pick(-1, 0, 1),
      pick('', 'k', 'm', 'g', ' k'),
    )
    .map(([sign, near, off, unit]) => `${sign}${near + off}${unit}`),
  pick('17179869184g', '9223372036854775808'),
);

export const keyText = fc
  .tuple(
    pick('username:', 'username:', 'gerrit:', 'mailto:', 'Username:', '', ':'),
    joined(
      fc.oneof(pick(...'ΣΣΣΣΑΟσaZ19 .-_\'@:,$%/"'), pick(...'İıIẞßǅÅÉⅧⒶªʰ\u0301\u0345\u00ad\u200d漢カ𐐀😀ЖԱႠ।')),
      7,
    ),
  )
  .map((parts) => parts.join(''));

const localPart = fc.oneof(
  pick('jo', 'jo', 'a.b+c', '"a b"', "o'x", 'x'.repeat(64), 'x'.repeat(65)),
  joined(pick(...'aa1.."""\\\\ @\'()<,;:[é😀\t\n\u2028\x7f'), 6),
);
const label = fc.oneof(
  pick('example', 'mail', 'bücher'),
  pick('example', 'a', 'x'.repeat(63), 'x'.repeat(64), 'é'.repeat(57), 'é'.repeat(58), 'xn--p1ai', 'שלום'),
  joined(pick(...'aaZ1--_ éßİ漢א١ａ\u00ad\u200d\u00a0\ufffd😀☃Ⅷ'), 4),
);
const domain = fc.oneof(
  {
    weight: 5,
    arbitrary: fc
      .tuple(
        fc.array(label, { maxLength: 4 }),
        pick('.', '.', '.', '。'),
        pick('com', 'COM', 'de', 'localhost', 'localdomain', 'corp', 'рф', 'ｃｏｍ', '1', 'c-', ''),
      )
      .map(([labels, dot, tld]) => [...labels, tld].join(dot)),
  },
  { weight: 1, arbitrary: label },
  {
    weight: 1,
    arbitrary: fc
      .array(pick('0', '1', '01', '255', '256', ''), { minLength: 3, maxLength: 5 })
      .map((octets) => `[${octets.join('.')}]`),
  },
  {
    weight: 2,
    arbitrary: fc
      .tuple(
        fc.array(pick('', '', '1', '1', 'fFfF', 'abcd', '12345', '+1', '-0', 'g', '1.2.3.4'), {
          maxLength: 9,
          size: 'max',
        }),
        pick('', '', '', '%eth0', '/64', '/129', '%', '/', '%a/1'),
      )
      .map(([groups, end]) => `[${groups.join(':')}${end}]`),
  },
);
export const emailText = fc
  .tuple(localPart, pick('@', '@', '@', '@', '@', '@', ''), domain)
  .map((parts) => parts.join(''));

/** The paths of a tree that mixes depths, letter case and strays. A few digits make entries meet. */
export const mixedPaths = fc
  .array(
    fc.record({
      start: joined(pick(...'0aab'), 4, 4),
      depth: pick(0, 1, 1, 1, 2),
      spelling: pick('lower', 'lower', 'lower', 'lower', 'lower', 'upper name', 'upper path', 'short', 'readme'),
    }),
    { maxLength: 12, size: 'max' },
  )
  .map((entries) =>
    entries.map(({ start, depth, spelling }) => {
      const id = start + sha1(start).slice(4);
      const [directory, name] = [id.slice(0, 2 * depth).replace(/../g, '$&/'), id.slice(2 * depth)];
      const names = { 'upper name': name.toUpperCase(), short: name.slice(1), readme: 'README' };
      return spelling === 'upper path' ? (directory + name).toUpperCase() : directory + (names[spelling] ?? name);
    }),
  );
