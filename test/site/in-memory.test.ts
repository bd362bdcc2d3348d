// The compact forms in which an edit holds a large site.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NumberMap } from '../../src/base/number-map.js';
import { idPrefixOf } from '../../src/gerrit/directory.js';
import { externalIdOf } from '../../src/gerrit/external-id.js';
import { VISIBLE } from '../../src/gerrit/notes-layout.js';
import { NewObjects } from '../../src/git/new-objects.js';
import { FILE_MODE } from '../../src/git/tree.js';
import { AccountsByHash } from '../../src/site/index/accounts-by-hash.js';
import { NoteStore } from '../../src/site/notes/note-store.js';
import { sha1 } from '../support/notes.js';

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 1, numRuns });

test('a NumberMap answers as a Map does', () => {
  const key = fc.oneof(fc.integer(), fc.integer({ min: -5, max: 2000 }));
  const [numbers, map] = [new NumberMap(), new Map()];
  for (const [set, value] of sample(fc.tuple(key, fc.integer({ min: -1 })), 5000)) {
    numbers.set(set, value);
    map.set(set, value);
  }
  const asked = [...map.keys(), ...sample(key, 9000)];
  expect(asked.map((each) => numbers.get(each))).toEqual(asked.map((each) => map.get(each)));
});

test('a hash is shared only once a second account has it', () => {
  const hashes = new AccountsByHash();
  const seen = () => [
    hashes.get(7),
    hashes.hasOtherThan(0, 7),
    hashes.hasOtherThan(2, 7),
    hashes.mayHaveMoreThan(1, 7),
  ];
  expect(seen()).toEqual([[], false, false, false]);
  for (const account of [0, 0]) hashes.add(7, account);
  expect(seen()).toEqual([[0], false, true, false]);
  hashes.add(7, 2);
  expect(seen()).toEqual([[0, 2], true, true, true]);
});

test('new objects whose ids start alike stay apart, and each is kept once', async () => {
  const objects = new NewObjects({ read: async () => {} });
  const oids = ['00000001', '00000002', '00000010'].map((start) => start.padEnd(40, 'f'));
  for (const oid of [...oids, ...oids]) objects.add('blob', Buffer.from(oid), oid);
  const read = [];
  await objects.read(oids, { type: 'blob', maxBytes: 100 }, ({ content }, place) => (read[place] = String(content)));
  expect([objects.size, read]).toEqual([3, oids]);
});

test('stored notes come back as they went in, whatever their text is', () => {
  const text = fc.string({ unit: fc.constantFrom(...'aB:@ é€😀\n'), minLength: 1, maxLength: 6 });
  const optional = fc.option(text, { nil: undefined });
  const fields = fc.tuple(fc.constantFrom('gerrit:', 'mailto:', ''), text, fc.nat(900), optional, optional);
  const notes = sample(fields, 5000).map(([scheme, name, account, email, password], place) => {
    const [id, oid] = [sha1(scheme + name), sha1(String(place))];
    const path = `${id.slice(0, 2)}/${id.slice(2)}`;
    return {
      entry: { kind: 'file', path, mode: FILE_MODE, oid, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) },
      content: externalIdOf(scheme + name, account, email, password),
    };
  });
  const store = new NoteStore();
  for (const note of notes) store.add(note);
  const byOid = (some) => Object.fromEntries(some.map((note) => [note.entry.oid, note]));
  expect(byOid(store.accounts.flatMap((account) => store.of(account)))).toEqual(byOid(notes));
});
