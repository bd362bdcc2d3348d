// Generated notes get the same verdicts from idguard, Gerrit's push check and its consistency check.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { formatValue } from '../../src/config/syntax.js';
import { RULES } from '../../src/rules/table.js';
import { emailText, mutated, pick, runs } from '../support/generators.js';
import { NOTES, noteText, PASSWORD, sha1 } from '../support/notes.js';
import { mustRun } from '../support/run.js';
import { Admin } from './admin.js';
import { VERSIONS } from './release.mjs';
import { ADMIN, Gerrit } from './server.mjs';

const mostly = (usual, rare) => fc.oneof({ weight: 5, arbitrary: usual }, rare);
const fields = fc.record({
  key: pick('username:User#', 'username:user#', 'gerrit:User#', 'mailto:User#@example.com', 'Bare#'),
  hashed: pick('lower-cased', 'lower-cased', 'as written', 'as written', 'with a newline'),
  account: mostly(pick(ADMIN, ADMIN + 1), pick(7, -1, '1000000x', '+1000001', '"1000000 "')),
  email: mostly(
    fc.option(pick('a#@example.com', 'a#@example.org'), { freq: 2 }),
    fc.oneof(emailText, pick('s1@example.com', 'S1@example.com', 'a@example.africa', 'a@example.lan')),
  ),
  password: mostly(fc.constant(null), mutated(fc.constant(PASSWORD), pick(':', '=', '0', 'A', '+')).map(String)),
  isLink: mostly(fc.constant(false), fc.constant(true)),
});

/** Gerrit's checks do not report a salt or hash that is not base64, but fail with an internal error. */
const isBase64 = (password) =>
  password
    .split(':')
    .slice(2)
    .every((field) => /^(?:[\w+/]{4})*(?:[\w+/]{2,3})?=*$/.test(field));

function generate(count, seed) {
  const notes = fc.sample(fields, { ...runs(count), seed }).map((each, index) => {
    const key = each.key.replace('#', index);
    const password = isBase64(each.password ?? '') ? each.password : null;
    const values = {
      ...(each.email && { email: formatValue(each.email.replace('#', index)) }),
      ...(password && { password }),
    };
    const text = noteText(key, each.account, values);
    const damage = mutated(fc.constant(text), pick(...'[]"\\=#; \n\t'));
    const content = index % 8 === 0 && !password ? fc.sample(damage, { seed: seed + index, numRuns: 1 })[0] : text;
    const id = sha1({ 'lower-cased': key.toLowerCase(), 'as written': key, 'with a newline': `${key}\n` }[each.hashed]);
    return [id, { mode: each.isLink ? '120000' : '100644', content }];
  });
  return Object.fromEntries(notes);
}

/** Commits many files at once. */
function importFiles(repo, ref, parent, files) {
  const commands = Object.entries(files).flatMap(([path, { mode, content }]) => [
    `M ${mode} inline ${path}\ndata ${Buffer.byteLength(content)}\n`,
    content,
    '\n',
  ]);
  const header = `commit ${ref}\ncommitter Admin <admin@example.com> 1800000000 +0000\ndata 5\nEdit\nfrom ${parent}\n`;
  mustRun('git', ['fast-import', '--quiet', '--force'], {
    cwd: repo.dir,
    input: Buffer.concat([header, ...commands].map((each) => Buffer.from(each))),
  });
  return repo.tip(ref);
}

const GERRIT_MESSAGES = {
  note: /^Invalid external ID config for note '(\w+)'/,
  account: /^External ID '(.*?)' belongs to account that doesn't exist/,
  email: /^External ID '(.*?)' has an invalid email/,
  password: /^External ID '(.*?)' has an invalid password/,
  shared: /^Email '(.*)' is not unique.*: '([^']*)'/s,
};
const KINDS = {
  'note-id-mismatch': 'note',
  'invalid-note': 'note',
  'unknown-account': 'account',
  'invalid-email': 'email',
  'unknown-email-tld': 'email',
  'invalid-password': 'password',
};

function gerritsFaults(messages) {
  return messages.map((message) => {
    const [kind, pattern] = Object.entries(GERRIT_MESSAGES).find(([, each]) => each.test(message)) ?? [message, /()/];
    return kind === 'shared' ? kind : `${kind} ${pattern.exec(message)[1]}`;
  });
}

/** Of a note with a wrong id Gerrit reports only that, and idguard every fault. */
function ourFaults(findings) {
  const refused = findings.filter(({ rule }) => RULES[rule].gerritRefuses);
  const misfiled = new Set(refused.filter(({ rule }) => rule === 'note-id-mismatch').map(({ path }) => path));
  return refused
    .filter(({ rule, path }) => rule === 'note-id-mismatch' || !misfiled.has(path))
    .map(({ rule, path, keys }) =>
      KINDS[rule] ? `${KINDS[rule]} ${KINDS[rule] === 'note' ? path : keys[0]}` : 'shared',
    );
}

describe.for(VERSIONS)('Gerrit %s', (version) => {
  const admin = new Admin();
  beforeAll(async () => {
    admin.gerrit = await Gerrit.create(version);
  });
  afterAll(() => admin.gerrit?.destroy());

  test.for(['case-sensitive', 'migration', 'case-insensitive'])('in mode %s', async (mode) => {
    const { gerrit, users } = admin;
    await gerrit.stop();
    gerrit.setMode(mode);
    gerrit.configure({ 'sendemail.allowTLD': 'LAN' });
    await gerrit.start();
    gerrit.web('second');
    const start = users.tip();
    const clone = admin.clone();
    const check = (commit) => JSON.parse(admin.idguard('check', '--rev', commit, '--format=json').stdout).findings;
    const push = (files) => clone.push('origin', `${importFiles(clone, 'refs/heads/try', start, files)}:${NOTES}`);

    const notes = generate(1000, runs(1).seed + mode.length);
    const findings = check(importFiles(users, NOTES, start, notes));
    const ours = ourFaults(findings).sort();
    expect(gerritsFaults(gerrit.problems({ check_account_external_ids: {} })).sort()).toEqual(ours);
    expect(new Set(ours.map((fault) => fault.split(' ')[0]))).toEqual(new Set(Object.keys(GERRIT_MESSAGES)));
    users.git('update-ref', NOTES, start);

    // The push check refuses each kind of fault by itself, and takes all the notes in which idguard finds none.
    const refused = findings.filter(({ rule }) => RULES[rule].gerritRefuses);
    for (const { path, rule } of new Map(refused.map((finding) => [finding.rule, finding])).values()) {
      const files = rule === 'duplicate-email' ? notes : { [path]: notes[path] };
      expect(push(files).output, rule).toContain('invalid external IDs');
    }
    const faulty = new Set(refused.map(({ path }) => path));
    const sound = Object.entries(notes).filter(
      ([id, { content }]) => !faulty.has(id) && !/email = (?!a\d)/.test(content),
    );
    expect(
      push({
        [sha1('username:x')]: { mode: '100644', content: noteText('username:x', ADMIN, { password: `${PASSWORD}A` }) },
      }).accepted,
    ).toBe(false);
    expect(sound.length).toBeGreaterThan(200);
    expect(push(Object.fromEntries(sound))).toMatchObject({ accepted: true });
    users.git('update-ref', NOTES, start);
  });
});
