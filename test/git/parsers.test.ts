import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CannotRun } from '../../src/base/messages.js';
import { listDirectory, rootDirectory } from '../../src/gerrit/notes-layout.js';
import { RegularDirectory } from '../../src/gerrit/regular-directory.js';
import { BatchParser } from '../../src/git/cat-file.js';
import { formatTree, inTreeOrder, parseTree } from '../../src/git/tree.js';
import { mutated, runs } from '../support/generators.js';
import { sha1, ZERO } from '../support/notes.js';

const oid = fc.nat(20).map((number) => sha1(String(number)));
const entriesOf = (mode, name) =>
  fc.uniqueArray(fc.record({ mode, name, oid }), { selector: (entry) => entry.name, maxLength: 8 });
const notes = entriesOf(fc.constant(0o100644), oid);
const subdirectories = entriesOf(
  fc.constant(0o40000),
  oid.map((id) => id.slice(0, 2)),
);
const anything = entriesOf(fc.constantFrom(0o40000, 0o100755, 0o120000), fc.stringMatching(/^[a-c.\xe9 -]{1,3}$/));
const entries = fc.oneof(notes, subdirectories, anything);

test('a tree is read back as it was written', () => {
  fc.assert(
    fc.property(entries, (written) => {
      expect(parseTree(ZERO, formatTree(written))).toEqual(inTreeOrder(written));
    }),
    runs(500),
  );
});

test('fuzz: a damaged tree is refused as corrupt, or read alike by both tree readers', () => {
  const root = rootDirectory(ZERO);
  fc.assert(
    fc.property(mutated(entries.map(formatTree)), (bytes) => {
      const regular = RegularDirectory.of(root, bytes);
      let children: unknown;
      try {
        children = listDirectory(root, bytes);
      } catch (error) {
        expect(error instanceof CannotRun).toBe(true);
        expect(regular).toBeUndefined();
      }
      if (regular) expect(regular.list()).toEqual(children);
    }),
    runs(5000),
  );
});

test('the difference of two regular directories is that of their entries', () => {
  const regular = (some) => RegularDirectory.of(rootDirectory(ZERO), formatTree(some));
  const without = (these, those) =>
    these.filter((one) => !those.some(({ path, oid }) => path === one.path && oid === one.oid));
  fc.assert(
    fc.property(fc.oneof(fc.tuple(notes, notes), fc.tuple(subdirectories, subdirectories)), (sides) => {
      fc.pre(sides.every((side) => side.length > 0));
      const [before, after] = sides.map(regular);
      expect(after.differencesFrom(before)).toEqual([
        without(before.list(), after.list()),
        without(after.list(), before.list()),
      ]);
    }),
    runs(500),
  );
});

test("cat-file's output gives the same objects however it is cut into chunks", () => {
  const object = fc.option(
    fc.record({ type: fc.constantFrom('blob', 'tree'), content: fc.stringMatching(/^[a\n ]{0,12}$/) }),
  );
  fc.assert(
    fc.property(fc.array(object), fc.integer({ min: 1, max: 120 }), (objects, chunkBytes) => {
      const texts = objects.map((each) =>
        each ? `${ZERO} ${each.type} ${each.content.length}\n${each.content}\n` : `${ZERO} missing\n`,
      );
      const output = Buffer.from(texts.join(''));
      const seen = [];
      const parser = new BatchParser(
        () => 6,
        (each) => seen.push(each && [each.type, each.content?.toString()]) > 0,
      );
      for (let start = 0; start < output.length; start += chunkBytes)
        parser.push(output.subarray(start, start + chunkBytes));
      expect(seen).toEqual(
        objects.map((each) => (each ? [each.type, each.content.length <= 6 ? each.content : undefined] : undefined)),
      );
    }),
    runs(1000),
  );
});
