import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseInteger } from '../../src/config/values.js';
import { isKnownTld, KNOWN_TLDS, parseEmail } from '../../src/gerrit/email.js';
import { parseExternalId } from '../../src/gerrit/external-id.js';
import { lowerCase, noteId } from '../../src/gerrit/key.js';
import { ServiceUsers } from '../../src/gerrit/service-user-db.js';
import { emailText, integerText, keyText, mutated, noteBytes, pick, runs } from '../support/generators.js';
import { useOracle } from './oracle.js';
import { VERSIONS } from './release.mjs';

const [VERSION] = VERSIONS;
const ask = useOracle(VERSION);

/** `ours` also gets the oracle's answer, for cases that depend on what the Java side knows. */
function compare(kind, cases, ours) {
  const answers = ask(kind, cases);
  expect(answers).toHaveLength(cases.length);
  const differences = cases
    .map((input, index) => ({
      input: JSON.stringify(String(input)),
      java: answers[index],
      ours: ours(input, answers[index]),
    }))
    .filter(({ java, ours }) => !isDeepStrictEqual(java, ours));
  expect(
    differences.slice(0, 40).map((each) => JSON.stringify(each)),
    `${differences.length} of ${cases.length} differ`,
  ).toEqual([]);
  return answers;
}

const share = (answers, accepts) => answers.filter(accepts).length / answers.length;
const problemOf = ({ problem }) => (problem === 'encoding' ? 'syntax' : problem);

function ourNote(bytes) {
  const parsed = parseExternalId(Buffer.from(bytes));
  return parsed.problem ? problemOf(parsed) : [parsed.key, parsed.account, parsed.email ?? '', parsed.password ?? ''];
}

// Here idguard follows JGit 7, and the JGit of Gerrit 3.5 finds a syntax error.
const hasCrlfContinuation = (bytes) => VERSION === '3.5.6' && bytes.includes('\\\r\n');

test('config syntax and values, in notes', () => {
  const cases = fc.sample(noteBytes, runs(20_000)).filter((bytes) => !hasCrlfContinuation(bytes));
  const answers = compare('note', cases, ourNote);
  expect(share(answers, Array.isArray)).toBeGreaterThan(0.3);
  for (const problem of ['syntax', 'sections', 'account'])
    expect(share(answers, (answer) => answer === problem)).toBeGreaterThan(0.02);
});

test('config syntax and encodings, in serviceuser.db', () => {
  const asDb = (bytes) => Buffer.from(bytes.toString('latin1').replace(/externalid/gi, 'user'), 'latin1');
  const cases = fc.sample(noteBytes.map(asDb), runs(3000)).filter((bytes) => !hasCrlfContinuation(bytes));
  compare('service-users', cases, (bytes) => new ServiceUsers(bytes).db.names ?? 'syntax');
});

test('integers', () => {
  const cases = fc.sample(integerText, runs(5000));
  expect(
    share(
      compare('integer', cases, (text) => parseInteger(text) ?? null),
      Number.isInteger,
    ),
  ).toBeGreaterThan(0.2);
});

test('lower-casing and note ids', () => {
  const cases = fc.sample(keyText, runs(10_000));
  const answers = compare('key', cases, (key, [, , ...rest]) => [
    lowerCase(key),
    noteId(key, 'case-sensitive'),
    ...rest,
  ]);
  const expected = answers.map(([, asWritten, lowerCased], index) =>
    /^(username|gerrit):./.test(cases[index]) ? lowerCased : asWritten,
  );
  expect(cases.map((key) => noteId(key, 'case-insensitive'))).toEqual(expected);
});

test('lower-casing of every cased character that this Java knows', () => {
  const cased = Array.from({ length: 0x20000 }, (_, code) => String.fromCodePoint(code)).filter((each) =>
    /\p{Cased}/u.test(each),
  );
  const answers = compare('key', cased, (key, [theirs, ...rest]) => [rest[2] ? lowerCase(key) : theirs, ...rest]);
  expect(share(answers, (answer) => answer[3])).toBeGreaterThan(0.9);
});

test('email syntax', () => {
  const answers = compare(
    'email',
    fc.sample(fc.oneof(emailText, mutated(emailText, pick(...' \t\n\r.@[]')).map(String)), runs(40_000)),
    (email) => {
      const { isValid, tld } = parseEmail(email);
      return isValid && (tld === undefined || isKnownTld(tld));
    },
  );
  expect(share(answers, Boolean)).toBeGreaterThan(0.08);
});

describe.for(VERSIONS)('Gerrit %s', (version) => {
  const askRelease = useOracle(version);

  test('has the same top-level domains', () => {
    const domains = askRelease('tlds', ['GENERIC', 'COUNTRY_CODE', 'INFRASTRUCTURE', 'LOCAL']).flat();
    expect(domains.filter((domain) => !isKnownTld(domain))).toEqual([]);
    expect(KNOWN_TLDS.size).toBe(new Set(domains).size);
  });
});
