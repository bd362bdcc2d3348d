import { expect, test } from 'vitest';
import { asWritten, fanOut, idOf, many, note, noteText, sha1, users, utf16 } from '../support/notes.js';
import { allUsers, guarded } from '../support/repo.js';
import { commandsIn, findingsIn, paste } from '../support/run.js';

const jo = noteText('username:jo', 1);
const at = (content) => ({ [idOf('username:jo')]: content });

test.for([
  ['note-id-mismatch', 'with a trailing newline', { [sha1('username:jo\n')]: jo }],
  ['note-id-mismatch', 'hashed as written', asWritten('username:Jo', 1)],
  ['note-id-mismatch', 'without its scheme', { [sha1('jo')]: jo }],
  [
    'note-id-mismatch',
    'only to username: and gerrit: keys',
    { [sha1('mailto:a@b.com')]: noteText('mailto:A@b.com', 1) },
  ],
  ['note-id-mismatch', 'Latin-1', { [idOf('username:josé')]: Buffer.from(noteText('username:josé', 1), 'latin1') }],
  ['note-id-mismatch', 'unescaped backslash', note('gerrit:CORP\\jo', 1)],
  ['invalid-note', 'byte-order mark', at(`\ufeff${jo}`)],
  ['invalid-note', 'UTF-16', at(utf16(jo))],
  ['invalid-note', 'UTF-16', at(Buffer.from(jo, 'utf16le').swap16())],
  [
    'invalid-note',
    'line 1: expected a straight double quote in the section header, found a curly quote',
    at(jo.replaceAll('"', '”')),
  ],
  ['invalid-note', 'line 2: expected a variable name, found a no-break space', at(jo.replace('\t', '\u00a0'))],
  ['invalid-note', "line 1: a space before ']'", at(jo.replace(']', ' ]'))],
  [
    'invalid-note',
    "line 2: expected '=' after the variable name, found an underscore",
    at(jo.replace('accountId', 'account_id')),
  ],
  ['invalid-note', 'line 3: expected a variable name, found a merge conflict marker', at(`${jo}<<<<<<< HEAD\n`)],
  ['invalid-note', 'a carriage return alone ends no line', at(jo.replaceAll('\n', '\r'))],
  ['invalid-note', "accountId '2147483648' is not a whole number", at(noteText('username:jo', 2 ** 31))],
  ['invalid-note', '2 externalId sections', at(jo + noteText('username:Jo', 1))],
  ['invalid-note', 'no [externalId "KEY"] section', at('')],

  ['invalid-note', 'a submodule', at({ mode: '160000', oid: sha1('elsewhere') })],
  ['invalid-note', 'a directory', { [`${idOf('username:jo')}/note`]: jo }],
  ['hidden-note', 'its path is not 40 hex digits', { [`ab/${idOf('username:jo')}`]: jo }],
  ['hidden-note', 'its path is not 40 hex digits', { [`${idOf('username:jo')}.txt`]: jo }],
  ['stray-file', 'is not a note', { ...at(jo), [`${idOf('username:jo')}.orig`]: jo }],
])('%s names the cause: %s', async ([rule, cause, files]) => {
  const { findings } = (await allUsers(files)).json('check', '--rule', rule);
  expect(findings).toMatchObject([{ rule, message: expect.stringContaining(cause) }]);
});

test('a key edited without moving the file', async () => {
  const { pushChange } = await guarded(at(jo));
  expect((await pushChange(at(noteText('username:joe', 1)))).said).toContain(
    "edited without moving the file; it was 'username:jo'",
  );
});

test.for([
  ['a note before the subdirectories', { ...fanOut(users(40)), ['0'.repeat(40)]: jo }, '0'.repeat(40), 40],
  ['a subdirectory before the notes', { ...users(20), [`00/${'0'.repeat(38)}`]: jo }, '00', 20],
])('%s is blamed for the number that it hides', async ([, files, path, hidden]) => {
  const { findings } = (await allUsers(files)).json('check');
  expect(findings.filter(({ rule }) => rule === 'hidden-note')).toMatchObject([
    { path, message: expect.stringContaining(`hides ${hidden} notes`) },
  ]);
});

test('when nearly all mixed-case notes fail alike, the mode is doubted', async () => {
  const repo = await allUsers({ ...users(30), ...many(10, (index) => asWritten(`username:Mixed${index}`, 1)) });
  expect(repo.idguard('check').stdout).toContain('the mode is probably wrong: 10 of 10');
  expect(repo.idguard('check', '--mode', 'case-sensitive').status).toBe(0);

  const mostlyRight = await allUsers(many(20, (index) => (index < 4 ? asWritten : note)(`username:Mixed${index}`, 1)));
  expect(mostlyRight.json('check')).toMatchObject({ errors: 4, notices: [] });
});

test("the hook's output is capped, errors first, and its command lists the rest", async () => {
  const { client, pushChange } = await guarded(at(jo));
  const { said, output, findings } = await pushChange({
    ...note('username:a b', 2),
    ...many(30, (index) => asWritten(`gerrit:Mixed${index}`, 1)),
  });
  expect(findings).toEqual(Array(20).fill('error note-id-mismatch'));
  expect(said).toContain('11 more are not listed');
  expect(findingsIn(paste(commandsIn(output).at(-1), client.dir).stdout)).toHaveLength(31);
});

test('a note that is a symbolic link is read', async () => {
  expect((await allUsers(at({ mode: '120000', content: jo }))).json('lookup', 'jo').found).toBe(true);
});
