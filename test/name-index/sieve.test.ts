import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseExternalId } from '../../src/gerrit/external-id.js';
import { MODES } from '../../src/gerrit/mode.js';
import { siftNote } from '../../src/name-index/sieve.js';
import { claimsOf } from '../../src/name-index/terms.js';
import { noteFaults } from '../../src/rules/note-rules.js';
import { mutated, runs } from '../support/generators.js';
import { noteText, PASSWORD, sha1 } from '../support/notes.js';

test('what the sieve passes has no fault in any mode, and the claims that the parser gives it', () => {
  const seeds = fc.constantFrom(
    noteText('username:jo.e', 1000042, { email: 'Jo.e+x@mail.example.com', password: PASSWORD }),
    noteText('gerrit:j', 0, { email: `${'a'.repeat(64)}@b.de` }),
    noteText('mailto:Jo@Example.com', 999999999, { email: 'j@a-1.io' }),
    noteText('gpgkey:0ABC', 7),
  );
  let passed = 0;
  fc.assert(
    fc.property(mutated(seeds, fc.constantFrom(...'aZ0.-_@:"\\#; \né[')), (bytes) => {
      const content = parseExternalId(bytes);
      const entry = { path: 'x', id: sha1(/"(.*)"/.exec(bytes.toString())?.[1] ?? ''), standing: { kind: 'visible' } };
      const claims = siftNote(entry, bytes);
      if (!claims) return;
      passed++;
      expect(claims).toEqual(claimsOf(content));
      for (const mode of MODES)
        expect(noteFaults({ entry, content }, { mode, allowedTlds: [], accountExists: () => true })).toEqual([]);
    }),
    runs(20_000),
  );
  expect(passed).toBeGreaterThan(2000);
});
