import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseAccount } from '../../src/gerrit/account.js';
import { parseEmail } from '../../src/gerrit/email.js';
import { bytesOf, parseExternalId, withValues } from '../../src/gerrit/external-id.js';
import { passwordProblem } from '../../src/gerrit/password.js';
import { ServiceUsers } from '../../src/gerrit/service-user-db.js';
import { emailText, mutated, noteBytes, pick, runs } from '../support/generators.js';
import { noteText, PASSWORD, serviceUsers, utf16 } from '../support/notes.js';

const note = noteText('username:Jo', 1024000, { email: 'jo@example.com' });
const db = serviceUsers('Bot', 'ci')['serviceuser.db'];

test.for([
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['no final newline', (text) => text.trimEnd()],
  ['blank lines and trailing spaces', (text) => `\n${text.replaceAll('\n', '  \n\n')}`],
  ['other letter case', (text) => text.replace(/\[\w+|\t\w+/g, (name) => name.toUpperCase())],
  ['Latin-1 in a comment', (text) => Buffer.from(`; Büro\n${text}`, 'latin1')],
  ['quoted values', (text) => text.replace(/= (.*)/g, '="$1" # x')],
  ['a continued line', (text) => text.replace('1024000', '10\\\r\n00k')],
  ['an earlier value', (text) => text.replace('\n', '\naccountId = 5\n')],
  ['other sections, and its own twice', (text) => `[include]\npath = x\n${text}[other "y"]\nemail = z\n${text}`],
])('%s gives the same result', ([, save]) => {
  expect(parseExternalId(Buffer.from(save(note)))).toEqual({
    ...parseExternalId(Buffer.from(note)),
    text: Buffer.from(save(note)).toString('latin1'),
  });
  expect(parseExternalId(Buffer.from(note))).toMatchObject({
    key: 'username:Jo',
    account: 1024000,
    email: 'jo@example.com',
  });
  expect(new ServiceUsers(Buffer.from(save(db))).entries).toEqual(new ServiceUsers(Buffer.from(db)).entries);
  expect(new ServiceUsers(Buffer.from(db)).names).toEqual(['Bot', 'ci']);
});

test.for([
  ['byte-order mark', (text) => `\ufeff${text}`],
  ['UTF-16', utf16],
  ['UTF-16', (text) => utf16(text).swap16()],
  ['UTF-16', (text) => Buffer.from(text, 'utf16le')],
  ['line 2: an [include] section takes only a path', (text) => `[include]\nfile = x\n${text}`],
  ['unescaped backslash', (text) => `${text}dir = C:\\Users\n`],
])('it is refused, naming the cause: %s', ([cause, save]) => {
  expect(parseExternalId(Buffer.from(save(note))).reason).toContain(cause);
  expect(new ServiceUsers(Buffer.from(save(db))).whyUnread).toContain(cause);
});

test('serviceuser.db, unlike a note, falls back to Latin-1', () => {
  expect(new ServiceUsers(Buffer.from('[user "josé"]', 'latin1')).names).toEqual(['josé']);
  expect(parseExternalId(Buffer.from(noteText('josé', 1), 'latin1')).key).toBe('jos\ufffd');
});

test.for([
  ['as Gerrit writes it', PASSWORD, true],
  ['of the older kind, at the highest cost', PASSWORD.replace('bcrypt0:4', 'bcrypt:31'), true],
  ['without padding', PASSWORD.replace('==', ''), true],
  ['of too high a cost', PASSWORD.replace(':4:', ':32:'), false],
  ['with a sign before the cost', PASSWORD.replace(':4:', ':+4:'), false],
  ['of an unknown kind', PASSWORD.replace('bcrypt0', 'bcrypt1'), false],
  ['with too long a salt', PASSWORD.replace('==', 'AA'), false],
  ['with a character too many', `${PASSWORD}A`, false],
  ['with a field too many', `${PASSWORD}:`, false],
])('a password hash %s', ([, password, isValid]) => {
  expect(passwordProblem(password) === undefined).toBe(isValid);
});

test('fuzz: any bytes give an external ID, or a reason that is safe to print', () => {
  fc.assert(
    fc.property(fc.oneof(noteBytes, mutated(noteBytes), mutated(fc.uint8Array())), (bytes) => {
      const parsed = parseExternalId(bytes);
      if (parsed.problem) expect(parsed.reason).toMatch(/^[^\p{Cc}]+$/u);
      else expect(parsed.account).toBe(parsed.account & 0x7fffffff);
      expect(parsed.reason ?? '').not.toContain(PASSWORD.slice(-12));
    }),
    runs(5000),
  );
});

test('fuzz: a valid email has a short local part and no line break', () => {
  fc.assert(
    fc.property(
      mutated(emailText).map(String),
      (email) => !parseEmail(email).isValid || /^[^\n]{1,64}@[^\n]+$/.test(email.replace(/^\s*\n|\s+$/g, '')),
    ),
    runs(3000),
  );
});

test.for(['\\', '"', ' ', '[', '\n', '[a]\n', 'a.', '@', 'é.', 'Σ', '0'])(
  'half a megabyte of %j is dealt with',
  { tags: ['slow'] },
  (unit) => {
    const filler = unit.repeat(500_000 / unit.length);
    const parsed = [noteText(filler, 1), noteText('k', filler), noteText('k', 1, { email: filler })].map((text) =>
      parseExternalId(Buffer.from(text)),
    );
    expect(parsed.every((each) => each.problem || each.account <= 1)).toBe(true);
    expect(parseEmail(`a@${filler}!`).isValid).toBe(false);
    expect(passwordProblem(`bcrypt:4:${filler}!:`) === undefined).toBe(false);
  },
);

test('the short way through a note or an account gives what the full parser gives', () => {
  const notes = pick(
    noteText('username:Jo', 7, { email: 'jo@example.com', password: PASSWORD }),
    noteText('gerrit:jo', 1000042),
  );
  const account = '[account]\n\tfullName = Jo Lee\n\tpreferredEmail = jo@example.com\n';
  const inserted = pick(...'aZ0.-_@:"\\#; \né[');
  // A comment before the text leaves only the full parser.
  const commented = (bytes) => Buffer.concat([Buffer.from('#\n'), bytes]);
  fc.assert(
    fc.property(mutated(notes, inserted), mutated(pick(account), inserted), (noteFile, accountFile) => {
      const parsed = parseExternalId(noteFile);
      if (!parsed.problem)
        expect(parseExternalId(commented(noteFile))).toEqual({ ...parsed, text: expect.any(String) });
      // An edit takes the bytes of a plain note from its values.
      expect(bytesOf({ content: parsed })).toEqual(noteFile);
      expect(parseAccount(1, commented(accountFile).toString('latin1'))).toEqual(
        parseAccount(1, accountFile.toString('latin1')),
      );
    }),
    runs(5000),
  );
});

test.for([
  ['email = jo@example.com # why\n', '\temail = new@example.com # why\n'],
  ['email = jo@example.com;Büro "1\r\n', '\temail = new@example.com ;Büro "1\r\n'],
  ['email = "jo#1;\\"@example.com" # why\n', '\temail = new@example.com # why\n'],
  ['email = "jo#1@example.com"\r\n', '\temail = new@example.com\r\n'],
  ['email = jo@\\\nexample.com # why\n', '\temail = new@example.com # why\n'],
  ['email = jo@example.com # why', '\temail = new@example.com # why'],
])('a new value in %j keeps the comment, if there is one', ([line, expected]) => {
  const start = noteText('username:Jo', 1);
  const edited = withValues(parseExternalId(Buffer.from(start + line, 'latin1')), { email: 'new@example.com' });
  expect(edited.toString('latin1')).toBe(start + expected);
});
