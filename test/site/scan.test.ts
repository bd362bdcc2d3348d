import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Scan } from '../../src/site/index/scan.js';
import { pick, runs } from '../support/generators.js';
import { asWritten, readNotes } from '../support/notes.js';

const randomNote = fc
  .tuple(
    pick('username:', 'gerrit:', 'oauth:'),
    pick('ann', 'Ann', 'bob', 'cy'),
    pick(1, 2, 3),
    pick('a@x.org', 'b@x.org', undefined),
  )
  .map(([scheme, name, account, email]) => readNotes(asWritten(scheme + name, account, email && { email }))[0]);
const someNotes = fc.array(randomNote, { maxLength: 4 });

function scanOf(notes, removed = []) {
  const scan = new Scan();
  for (const note of notes) scan.add(note);
  for (const note of removed) scan.add(note, true);
  return scan;
}

test('a scan with the changes of an update has the suspects of a new scan', () => {
  const property = fc.property(someNotes, someNotes, someNotes, (kept, removed, added) => {
    const updated = scanOf(added, removed).include(scanOf([...removed, ...kept]));
    expect(updated.suspects()).toEqual(scanOf([...kept, ...added]).suspects());
  });
  fc.assert(property, runs(500));
});
