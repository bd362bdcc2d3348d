import { join } from 'node:path';
import {
  asWritten,
  CONFIG,
  fanned,
  fanOut,
  idOf,
  NOTES,
  note,
  noteText,
  PASSWORD,
  serviceUsers,
  sha1,
  users,
} from './notes.js';
import { allUsers, Repo } from './repo.js';
import { temporaryDir, writeFile } from './run.js';

const john = note('username:johndoe', 1);
const jane = note('username:jane', 2);
const bots = { ref: CONFIG, usernames: note('username:BuildBot', 1), base: { 'project.config': '' } };

/** For each rule, a change to `base` that it finds, and a near miss that no rule finds. */
export const RULE_CASES = [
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
  {
    finding: 'error duplicate-username',
    settings: { mode: 'case-sensitive' },
    base: john,
    bad: asWritten('username:JohnDoe', 2),
    good: {
      ...asWritten('external:JohnDoe', 2),
      ...asWritten('external:johndoe', 3),
      ...asWritten('Username:JohnDoe', 2),
    },
  },
  {
    finding: 'error duplicate-username',
    settings: { mode: 'migration' },
    base: note('gerrit:émile', 1),
    bad: asWritten('gerrit:Émile', 1),
    good: asWritten('gerrit:E\u0301mile', 2),
  },
  {
    finding: 'error username-takeover',
    base: john,
    bad: note('username:JohnDoe', 2),
    good: note('username:JohnDoe', 1),
  },
  {
    finding: 'error hidden-note',
    base: fanOut(users(20)),
    bad: john,
    good: { [fanned(idOf('username:johndoe')).replace(/^(..\/..)/, '$1/')]: noteText('username:johndoe', 1) },
  },
  {
    finding: 'error invalid-note',
    base: john,
    bad: { [idOf('username:jane')]: '[externalId "username:jane"] accountId = 2\n' },
    good: { [idOf('username:jane')]: '# by hand\r\n[EXTERNALID "username:jane"] ; x\r\n ACCOUNTID="2"' },
  },
  { finding: 'error unknown-account', base: john, bad: note('username:jane', 103), good: note('username:jane', 3) },
  {
    finding: 'error invalid-email',
    base: john,
    bad: note('username:jane', 2, { email: 'jane at example.com' }),
    good: { ...note('username:jane', 2, { email: 'root@localhost' }), ...note('gerrit:jane', 2, { email: '' }) },
  },
  {
    finding: 'error duplicate-email',
    base: note('username:johndoe', 1, { email: 'jo@example.com' }),
    bad: note('username:jane', 2, { email: 'jo@example.com' }),
    good: {
      ...note('username:jane', 2, { email: 'Jo@example.com' }),
      ...note('gerrit:johndoe', 1, { email: 'jo@example.com' }),
    },
  },
  {
    finding: 'error invalid-password',
    base: john,
    bad: note('username:jane', 2, { password: PASSWORD.replace(':4:', ':3:') }),
    good: { ...note('username:jane', 2, { password: PASSWORD }), ...note('gerrit:jane', 2, { password: 'plain' }) },
  },
  {
    finding: 'warning unknown-email-tld',
    base: john,
    bad: note('username:jane', 2, { email: 'jane@example.corp' }),
    good: note('username:jane', 2, { email: 'jane@example.coop' }),
  },
  {
    finding: 'error unknown-email-tld',
    gerritConfig: '[sendemail]\n\tallowTLD = Corp\n',
    base: john,
    bad: note('username:jane', 2, { email: 'jane@example.africa' }),
    good: note('username:jane', 2, { email: 'jane@example.corp' }),
  },
  { finding: 'error split-username', base: john, bad: note('gerrit:JohnDoe', 2), good: note('gerrit:JohnDoe', 1) },
  {
    finding: 'warning split-username',
    base: { ...john, ...jane },
    bad: note('gerrit:JohnDoe', 2),
    good: note('gerrit:other', 2),
  },
  {
    finding: 'error mass-removal',
    settings: { 'rule.login-lost': 'off' },
    base: john,
    bad: { [idOf('username:johndoe')]: undefined },
    good: { [idOf('username:johndoe')]: undefined, ...note('username:john', 1) },
  },
  {
    finding: 'warning login-lost',
    base: { ...john, ...jane, ...note('mailto:j@example.com', 2) },
    bad: { [idOf('username:jane')]: undefined },
    good: { [idOf('username:jane')]: undefined, ...note('oauth:jane', 2) },
  },
  {
    finding: 'error login-lost',
    base: { ...john, [sha1('a copy')]: noteText('username:johndoe', 1) },
    bad: { [sha1('a copy')]: undefined },
    good: { [sha1('a copy')]: undefined, [idOf('username:johndoe')]: `${noteText('username:johndoe', 1)}\n` },
  },
  { finding: 'warning second-username', base: john, bad: note('username:jd', 1), good: note('gerrit:jd', 1) },
  {
    finding: 'warning invalid-username',
    base: john,
    bad: note('username:jane.', 2),
    good: note('username:j.a_n@e', 2),
  },
  {
    finding: 'warning unreachable-key',
    gerritConfig: '[auth]\n\tuserNameToLowerCase = true\n',
    base: john,
    bad: asWritten('username:Jane', 2),
    good: asWritten('gerrit:Jane', 2),
  },
  {
    finding: 'warning orphaned-preferred-email',
    accounts: { 1: { preferredEmail: 'jd@example.com' } },
    base: note('username:johndoe', 1, { email: 'jd@example.com' }),
    bad: john,
    good: { ...john, ...note('mailto:jd@example.com', 1, { email: 'jd@example.com' }) },
  },
  {
    finding: 'error stray-file',
    base: john,
    bad: { README: 'Do not edit.\n' },
    good: {
      [idOf('username:johndoe')]: undefined,
      [idOf('username:johndoe').toUpperCase()]: noteText('username:johndoe', 1),
    },
  },
  {
    finding: 'error duplicate-service-user',
    ...bots,
    settings: { 'rule.service-user-case': 'off' },
    bad: serviceUsers('BuildBot', 'buildbot'),
    good: serviceUsers('BuildBot', 'BuildBot'),
  },
  {
    finding: 'error invalid-service-user-db',
    ...bots,
    bad: { 'serviceuser.db': '[user "BuildBot" ]\n' },
    good: { 'serviceuser.db': '[user "BuildBot"]\r\n\tcreatedAt = whenever', 'other.db': '[broken' },
  },
  { finding: 'warning service-user-case', ...bots, bad: serviceUsers('buildbot'), good: serviceUsers('BuildBot') },
  {
    finding: 'error service-user-case',
    ...bots,
    settings: { mode: 'case-sensitive' },
    usernames: asWritten('username:BuildBot', 1),
    bad: serviceUsers('buildbot'),
    good: serviceUsers('BuildBot'),
  },
  { finding: 'warning unknown-service-user', ...bots, bad: serviceUsers('BuildBot2'), good: serviceUsers('BuildBot') },
];

/** The bare repository of a case, with All-Users and All-Projects side by side, and in a site if the case needs one. */
export async function serverOf({ base, ref = NOTES, usernames = {}, settings = {}, accounts = {}, gerritConfig }) {
  const dir = temporaryDir();
  if (gerritConfig) writeFile(join(dir, 'etc/gerrit.config'), gerritConfig);
  const users = await allUsers(ref === CONFIG ? usernames : base, join(dir, 'git/All-Users.git'));
  await users.setAccounts(accounts);
  const server = ref === CONFIG ? Repo.bare(join(dir, 'git/All-Projects.git')) : users;
  if (ref === CONFIG) await server.set(CONFIG, base);
  server.configure(settings);
  return server;
}
