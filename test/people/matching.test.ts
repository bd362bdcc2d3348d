// Which account belongs to which person, asked of `Owners` directly.

import { describe, expect, test } from 'vitest';
import { areIdenticalFullNames } from '../../src/gerrit/full-names.js';
import { confidenceOf } from '../../src/provider/match/clues.js';
import { inMemory } from '../support/memory.js';
import { asWritten, person } from '../support/notes.js';
import { LDAP } from '../support/site.js';

const withDomain = (text) => text.replaceAll('@', '@example.com');

/** An account is [login name, email address, full name]. They are numbered from 1. A row is login,email,name,old-login. */
async function ownersOf(accounts, rows, otherNotes = {}) {
  const notes = accounts.map(([name, email], index) => person(name, index + 1, email && withDomain(email)));
  const configs = accounts.map(([, , fullName], index) => [index + 1, fullName ? { fullName } : {}]);
  const site = await inMemory(Object.assign({}, ...notes, otherNotes), {
    config: LDAP,
    accounts: Object.fromEntries(configs),
  });
  return site.owners(withDomain(['login,email,name,old-login', ...rows].join('\n')));
}

const ownerNames = (owners, ...accounts) => accounts.map((account) => owners.ownerOf(account)?.login);

test.for([
  ['the name and the email address', 'kim,kim@,Kim Chen,', 'sure'],
  ['both in another case', 'KIM,Kim@,,', 'sure'],
  ['the old login name alone', 'e1,new@,Other Name,kim', 'sure'],
  ['the name and the full name', 'kim,new@,Chen Kim,', 'likely'],
  ['the email address and the full name', 'e1,kim@,Kim Chen,', 'likely'],
  ['the name and the email address, with another full name', 'kim,kim@,Kai Ray,', 'doubtful'],
  ['the email address, with another full name', 'e1,kim@,Kai Ray,', 'doubtful'],
  ['the name, with another email address', 'kim,new@,,', 'unknown'],
  ['the name, with another email address and full name', 'kim,new@,Kai Ray,', 'unlikely'],
  ['the full name alone', 'e1,new@,Kim Chen,', undefined],
])('a match by %s', async ([, row, confidence]) => {
  const owners = await ownersOf([['kim', 'kim@', 'Kim Chen']], [row]);
  const [kim] = owners.file.people;
  expect(owners.matchesOf(kim).map(confidenceOf)).toEqual(confidence ? [confidence] : []);
  expect(owners.ownerOf(1)).toBe(confidence === 'sure' ? kim : undefined);
  expect(owners.accountsOf(kim)).toEqual(['sure', 'likely', 'doubtful'].includes(confidence) ? [1] : []);
});

test('an email address that two people have identifies neither', async () => {
  const owners = await ownersOf([['kim', 'team@']], ['e1,team@,,', 'e2,team@,,']);
  expect(owners.claimsOn(1)).toEqual([]);
});

test('a sure match is challenged by another likely one that has an email address, but not by a name', async () => {
  const second = asWritten('mailto:two@example.com', 1, { email: 'two@example.com' });
  expect(ownerNames(await ownersOf([['kim', 'kim@']], ['kim,kim@,,', 'e2,two@,,'], second), 1)).toEqual([undefined]);
  const byName = await ownersOf([['kim', 'kim@']], ['kim,kim@,,', 'kc,,,'], asWritten('gerrit:kc', 1));
  expect(byName.claimsOn(1)).toHaveLength(2);
  expect(ownerNames(byName, 1)).toEqual(['kim']);
});

test("a second account is surely a person's if it has the email address and the full name of their first", async () => {
  const ownersWith = (fullName) =>
    ownersOf(
      [
        ['kim', 'kim@', 'Kim Chen'],
        ['kchen', 'KIM@', fullName],
      ],
      ['kim,kim@,,'],
    );
  expect(ownerNames(await ownersWith('Kim Chen'), 1, 2)).toEqual(['kim', 'kim']);
  expect(ownerNames(await ownersWith('Kai Ray'), 1, 2)).toEqual(['kim', undefined]);
});

describe('an old login name', () => {
  test('prefers the exact spelling', async () => {
    const owners = await ownersOf([['kim'], ['Kim']], ['e1,,,Kim']);
    expect(ownerNames(owners, 1, 2)).toEqual([undefined, 'e1']);
  });

  test('proves nothing about a newer account, once the person has an account under the new name', async () => {
    const owners = await ownersOf(
      [
        ['e1', 'kim@', 'Kim Chen'],
        ['kim', 'kai@', 'Kai Ray'],
      ],
      ['e1,kim@,Kim Chen,kim'],
    );
    expect(ownerNames(owners, 1, 2)).toEqual(['e1', undefined]);
  });

  test('still counts if a new employee has the name, and has not logged in yet', async () => {
    const owners = await ownersOf([['kim', 'kim@', 'Kim Chen']], ['e1,new@,Kim Chen,kim', 'kim,kim@,Kim Ray,']);
    expect(ownerNames(owners, 1)).toEqual(['e1']);
    expect(owners.undecided).toEqual([]);
  });

  test("does not count if the account has the new employee's email address and full name", async () => {
    const owners = await ownersOf([['kim', 'kim@', 'Kim Ray']], ['e1,new@,Kim Chen,kim', 'kim,kim@,Kim Ray,']);
    expect(ownerNames(owners, 1)).toEqual(['kim']);
    expect(owners.undecided.map(({ login }) => login)).toEqual(['e1']);
  });

  test.for([
    ['first', ['e1,a@,,ann', 'ann,,,bob', 'bob,,,']],
    ['last', ['bob,,,', 'ann,,,bob', 'e1,a@,,ann']],
  ])('follows a chain of renames, with the proven one %s in the export', async ([, rows]) => {
    const owners = await ownersOf(
      [
        ['ann', 'a@'],
        ['bob', 'b@'],
      ],
      rows,
    );
    expect(ownerNames(owners, 1, 2)).toEqual(['e1', 'ann']);
  });

  test('lets two people swap their names, before and after the swap', async () => {
    const rows = ['bob,a@,,ann', 'ann,b@,,bob'];
    expect(
      ownerNames(
        await ownersOf(
          [
            ['ann', 'a@'],
            ['bob', 'b@'],
          ],
          rows,
        ),
        1,
        2,
      ),
    ).toEqual(['bob', 'ann']);
    expect(
      ownerNames(
        await ownersOf(
          [
            ['bob', 'a@'],
            ['ann', 'b@'],
          ],
          rows,
        ),
        1,
        2,
      ),
    ).toEqual(['bob', 'ann']);
  });
});

test.for([
  ['Ann Lee', ' ann lee ', true],
  ['Ann Lee', 'Ann Lee Park', false],
  ['Ann Lee', 'Lee Ann', false],
  [' ', undefined, false],
])('for a merge, are "%s" and "%s" the same full name? %s', ([left, right, expected]) => {
  expect(areIdenticalFullNames(left, right)).toBe(expected);
});
