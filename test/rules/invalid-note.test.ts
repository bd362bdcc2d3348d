import { expect, test } from 'vitest';
import { idOf, noteText, sha1, utf16 } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error invalid-note',
    wordsAloneIn: ['audit', 'push'],
    base: john,
    bad: { [idOf('username:jane')]: '[externalId "username:jane"] accountId = 2\n' },
    good: { [idOf('username:jane')]: '# by hand\r\n[EXTERNALID "username:jane"] ; x\r\n ACCOUNTID="2"' },
  },
]);

const jo = noteText('username:jo', 1);
const at = (content) => ({ [idOf('username:jo')]: content });

test.for([
  ['byte-order mark', at(`\ufeff${jo}`)],
  ['UTF-16', at(utf16(jo))],
  ['UTF-16', at(Buffer.from(jo, 'utf16le').swap16())],
  ['line 1: expected a straight double quote in the section header, found a curly quote', at(jo.replaceAll('"', '”'))],
  ['line 2: expected a variable name, found a no-break space', at(jo.replace('\t', '\u00a0'))],
  ["line 1: a space before ']'", at(jo.replace(']', ' ]'))],
  ["line 2: expected '=' after the variable name, found an underscore", at(jo.replace('accountId', 'account_id'))],
  ['line 3: expected a variable name, found a merge conflict marker', at(`${jo}<<<<<<< HEAD\n`)],
  ['a carriage return without a line feed', at(jo.replaceAll('\n', '\r'))],
  ["accountId '2147483648' is not a whole number", at(noteText('username:jo', 2 ** 31))],
  ['2 externalId sections', at(jo + noteText('username:Jo', 1))],
  ['no [externalId "KEY"] section', at('')],
  ['a submodule', at({ mode: '160000', oid: sha1('elsewhere') })],
  ['a directory', { [`${idOf('username:jo')}/note`]: jo }],
])('it names the cause: %s', async ([cause, files]) => {
  const { findings } = (await allUsers(files)).json('check', '--rule', 'invalid-note');
  expect(findings).toMatchObject([{ rule: 'invalid-note', message: expect.stringContaining(cause) }]);
});

test('a note that is a symbolic link is read', async () => {
  expect((await allUsers(at({ mode: '120000', content: jo }))).json('lookup', 'jo').found).toBe(true);
});
