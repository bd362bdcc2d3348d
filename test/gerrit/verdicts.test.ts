// Generated notes get the same verdicts from idguard, Gerrit's push check and its consistency check.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatValue } from '../../src/config/syntax.js';
import { RULES } from '../../src/rules/table.js';
import { emailText, mutated, pick, runs } from '../support/generators.js';
import { NOTES, noteText, PASSWORD, sha1 } from '../support/notes.js';
import { useGerrit } from './admin.js';
import { VERSIONS } from './release.mjs';
import { ADMIN } from './server.mjs';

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

function generate(count, seed) {
  const notes = fc.sample(fields, { ...runs(count), seed }).map((each, index) => {
    const key = each.key.replace('#', index);
    const values = {
      ...(each.email && { email: formatValue(each.email.replace('#', index)) }),
      ...(each.password && { password: each.password }),
    };
    const text = noteText(key, each.account, values);
    const damage = mutated(fc.constant(text), pick(...'[]"\\=#; \n\t'));
    const content = index % 8 === 0 ? fc.sample(damage, { seed: seed + index, numRuns: 1 })[0] : text;
    const id = sha1({ 'lower-cased': key.toLowerCase(), 'as written': key, 'with a newline': `${key}\n` }[each.hashed]);
    return [id, { mode: each.isLink ? '120000' : '100644', content }];
  });
  return Object.fromEntries(notes);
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
  const admin = useGerrit(version, 'case-sensitive');

  test.for(['case-sensitive', 'migration', 'case-insensitive'])('in mode %s', async (mode) => {
    const { gerrit, users } = admin;
    await gerrit.stop();
    gerrit.setMode(mode);
    gerrit.configure({ 'sendemail.allowTLD': 'LAN' });
    await gerrit.start();
    gerrit.web('second');
    const [start, own] = [users.tip(), users.files()];
    const clone = admin.clone();
    const check = (commit) => JSON.parse(admin.idguard('check', '--rev', commit, '--format=json').stdout).findings;
    const push = async (files) => clone.push('origin', `${await clone.commit({ ...own, ...files }, start)}:${NOTES}`);

    const notes = generate(1500, runs(1).seed + mode.length);
    const findings = check(await users.set(NOTES, { ...own, ...notes }, start));
    const ours = ourFaults(findings).sort();
    expect(gerritsFaults(gerrit.problems({ check_account_external_ids: {} })).sort()).toEqual(ours);
    expect(new Set(ours.map((fault) => fault.split(' ')[0]))).toEqual(new Set(Object.keys(GERRIT_MESSAGES)));
    users.git('update-ref', NOTES, start);

    // The push check refuses each kind of fault by itself, and takes all the notes in which idguard finds none.
    const refused = findings.filter(({ rule }) => RULES[rule].gerritRefuses);
    for (const { path, rule } of new Map(refused.map((finding) => [finding.rule, finding])).values()) {
      const files = rule === 'duplicate-email' ? notes : { [path]: notes[path] };
      expect((await push(files)).output, rule).toContain('invalid external IDs');
    }
    const faulty = new Set(refused.map(({ path }) => path));
    const sound = Object.entries(notes).filter(
      ([id, { content }]) => !faulty.has(id) && !/email = (?!a\d)/.test(content),
    );
    expect(sound.length).toBeGreaterThan(300);
    expect(await push(Object.fromEntries(sound))).toMatchObject({ accepted: true });
    users.git('update-ref', NOTES, start);
  });
});
