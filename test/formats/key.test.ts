import { expect, test } from 'vitest';
import { lowerCase, noteId, validNoteIds } from '../../src/gerrit/key.js';
import { sha1 } from '../support/notes.js';

const JOHN = 'ee8942eac80eb867f16d4d7b25c8b6999e221d71';
const BOT = '760a1054f05d5fe7a6110256d88e95fb71c700a0';

test.for([
  ['username:johndoe', JOHN, JOHN],
  ['username:JohnDoe', '90194fbd033d9a544d9e7df2ccbfdfa2d2e78061', JOHN],
  ['username:JOHNDOE', '166110abb028006a2bb523cceff5cdc0ba6cbe06', JOHN],
  ['username:buildbot', BOT, BOT],
  ['username:BuildBot', 'c1dec325e27ad0f815b7d105b352d6187cd948b9', BOT],
])('the ids of %s', ([key, asWritten, lowerCased]) => {
  expect(validNoteIds(key, 'case-sensitive')).toEqual([asWritten]);
  expect(validNoteIds(key, 'case-insensitive')).toEqual([lowerCased]);
  expect(validNoteIds(key, 'migration')).toEqual([...new Set([asWritten, lowerCased])]);
});

test.for(['mailto:Jo@Example.com', 'Username:Jo', 'GERRIT:Jo', ':username:Jo', 'Jo'])(
  '%s is hashed as written',
  (key) => {
    expect(noteId(key, 'case-insensitive')).toBe(sha1(key));
  },
);

test.for([
  ['username:Σ', 'username:σ'],
  ['ΟΔΟΣ', 'οδος'],
  ['ΝΙΚΟΣ_Α', 'νικοσ_α'],
  ['Α1Σ', 'α1ς'],
  ['İ', 'i\u0307'],
])("%s is lower-cased in Java's way", ([text, expected]) => {
  expect(lowerCase(text)).toBe(expected);
});
