import { expect, test } from 'vitest';
import { asWritten, idOf, many, note, noteText, sha1, users } from '../support/notes.js';
import { allUsers, guarded } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error note-id-mismatch',
    base: john,
    bad: asWritten('username:Jane', 2),
    good: asWritten('mailto:Jo@Example.com', 2),
  },
  {
    finding: 'error note-id-mismatch',
    settings: { mode: 'case-sensitive' },
    base: john,
    bad: note('gerrit:Jane', 2),
    good: asWritten('gerrit:Jane', 2),
  },
  {
    finding: 'error note-id-mismatch',
    settings: { mode: 'migration' },
    base: john,
    bad: { [sha1('username:JANE')]: noteText('username:Jane', 2) },
    good: { ...asWritten('username:Jane', 2), ...note('username:Joe', 3) },
  },
]);

const jo = noteText('username:jo', 1);
const at = (content) => ({ [idOf('username:jo')]: content });

test.for([
  ['with a newline at the end', { [sha1('username:jo\n')]: jo }],
  ['hashed as written', asWritten('username:Jo', 1)],
  ['without its scheme', { [sha1('jo')]: jo }],
  ['only for username: and gerrit: IDs', { [sha1('mailto:a@b.com')]: noteText('mailto:A@b.com', 1) }],
  ['Latin-1', { [idOf('username:josé')]: Buffer.from(noteText('username:josé', 1), 'latin1') }],
  ['single backslash', note('gerrit:CORP\\jo', 1)],
])('it names the cause: %s', async ([cause, files]) => {
  const { findings } = (await allUsers(files)).json('check', '--rule', 'note-id-mismatch');
  expect(findings).toMatchObject([{ rule: 'note-id-mismatch', message: expect.stringContaining(cause) }]);
});

test('a key edited without moving the file', async () => {
  const { pushChange } = await guarded(at(jo));
  expect((await pushChange(at(noteText('username:joe', 1)))).said).toContain(
    "changed from 'username:jo', but the file was not renamed",
  );
});

test('when nearly all mixed-case notes fail alike, the mode is doubted', async () => {
  const repo = await allUsers({ ...users(30), ...many(10, (index) => asWritten(`username:Mixed${index}`, 1)) });
  expect(repo.idguard('check').stdout).toContain('mode is probably wrong: 10 of 10');
  expect(repo.idguard('check', '--mode', 'case-sensitive').status).toBe(0);

  const mostlyRight = await allUsers(many(20, (index) => (index < 4 ? asWritten : note)(`username:Mixed${index}`, 1)));
  expect(mostlyRight.json('check')).toMatchObject({ errors: 4, notices: [] });
});
