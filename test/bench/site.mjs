import { createHash } from 'node:crypto';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { execa } from 'execa';

export const REF = 'refs/meta/external-ids';
export const FIRST_ACCOUNT = 1_000_001;
/** Accounts that have a ref but no notes yet, for the measured pushes to use. */
export const SPARE_ACCOUNTS = 1000;
const HISTORY = 3000;
const ACCOUNTS_IN_IMPORT = 400_000;
/** The last commits stay loose, as after a day without gc. Each is a first login: three new notes. */
export const RECENT = 100;

const sha1 = (text) => createHash('sha1').update(text).digest('hex');
export const git = async (dir, args, options) => (await execa('git', ['--git-dir', dir, ...args], options)).stdout;

export function note(key, account, fields, lowerCased) {
  const id = sha1(lowerCased && /^(username|gerrit):/.test(key) ? key.toLowerCase() : key);
  const lines = Object.entries({ accountId: account, ...fields }).map(([name, value]) => `\t${name} = ${value}\n`);
  return { id, text: `[externalId "${key}"]\n${lines.join('')}` };
}

export const stemOf = (index) => `${sha1(String(index)).slice(0, 5)}.${index.toString(36)}`;

function notesOf(index, lowerCased, generation = 0) {
  const random = createHash('sha512').update(`${index}/${generation}`).digest();
  const stem = stemOf(index);
  const name = index % 10 === 0 ? `U${stem}` : `u${stem}`;
  const email = `u${stem}@example.com`;
  const password = `bcrypt0:4:${random.toString('base64', 0, 16)}:${random.toString('base64', 16, 40)}`;
  const account = FIRST_ACCOUNT + index;
  return [
    note(`username:${name}`, account, { password }, lowerCased),
    note(`gerrit:${name}`, account, { email }, lowerCased),
    note(`mailto:${email}`, account, { email }, lowerCased),
  ];
}

/** JGit splits a directory past 256 notes. At the benchmark's sizes every directory of a level splits alike. */
function pathOf(id, accounts) {
  const depth = Math.ceil(Math.log(accounts * 3) / Math.log(256)) - 1;
  return id.slice(0, depth * 2).replace(/../g, '$&/') + id.slice(depth * 2);
}

const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
export const fileCommand = ({ id, text }, accounts) => `M 100644 inline ${pathOf(id, accounts)}\n${data(text)}`;
export const commitCommand = (ref, second, from) =>
  `commit ${ref}\ncommitter Gerrit <gerrit@example.com> ${1_700_000_000 + second} +0000\n${data('Update external IDs')}` +
  (from ? `from ${from}\n` : '');

/** fast-import slows down quadratically, so a very large tree is imported in parts, by the first digits of the id. */
async function importNotes(dir, accounts, lowerCased) {
  const parts = Array.from({ length: Math.ceil(accounts / 300_000) }, (_, part) => join(dir, `part${part}`));
  const descriptors = parts.map((path) => openSync(path, 'w'));
  for (const [part, descriptor] of descriptors.entries())
    writeSync(descriptor, commitCommand(REF, 0, part > 0 && `${REF}^0`));
  for (let index = 0; index < accounts - RECENT; index++) {
    for (const each of notesOf(index, lowerCased)) {
      writeSync(descriptors[Number.parseInt(each.id.slice(0, 2), 16) % parts.length], fileCommand(each, accounts));
    }
  }
  for (const [part, path] of parts.entries()) {
    closeSync(descriptors[part]);
    await git(dir, ['fast-import', '--quiet'], { stdin: { file: path } });
    rmSync(path);
  }
}

export function* passwordChanges(accounts, lowerCased, count = HISTORY) {
  for (let step = 1; step <= count; step++) {
    const [newPassword] = notesOf((step * 7919) % (accounts - RECENT), lowerCased, step);
    yield commitCommand(REF, step, step === 1 && `${REF}^0`) + fileCommand(newPassword, accounts);
  }
}

function* recentHistory(accounts, lowerCased) {
  for (let step = 0; step < RECENT; step++) {
    yield commitCommand(REF, HISTORY + 1 + step, step === 0 && `${REF}^0`);
    for (const each of notesOf(accounts - RECENT + step, lowerCased)) yield fileCommand(each, accounts);
  }
}

function* accountCommits(first, end, accounts) {
  for (let index = first; index < end; index++) {
    const email = index < accounts ? `\tpreferredEmail = u${stemOf(index)}@example.com\n` : '';
    yield `reset refs/bench/account\n${commitCommand('refs/bench/account', index).replace('\n', `\nmark :${index - first + 1}\n`)}`;
    yield `M 100644 inline account.config\n${data(`[account]\n\tfullName = User ${index}\n${email}`)}`;
  }
}

/** Each account gets a commit of its own. The refs are written packed, as after a gc. */
async function addAccounts(dir, accounts) {
  const refs = [];
  const marks = join(dir, 'marks');
  const count = accounts + SPARE_ACCOUNTS;
  for (let first = 0; first < count; first += ACCOUNTS_IN_IMPORT) {
    const input = Readable.from(accountCommits(first, Math.min(count, first + ACCOUNTS_IN_IMPORT), accounts));
    await git(dir, ['fast-import', '--quiet', '--force', '--depth=0', `--export-marks=${marks}`], { input });
    for (const [, mark, commit] of readFileSync(marks, 'utf8').matchAll(/^:(\d+) (\w+)$/gm)) {
      const account = String(FIRST_ACCOUNT + first + Number(mark) - 1);
      refs.push(`refs/users/${account.slice(-2)}/${account} ${commit}`);
    }
  }
  rmSync(marks);
  await git(dir, ['update-ref', '-d', 'refs/bench/account']);
  const lines = refs.sort().map((ref) => `${ref.slice(-40)} ${ref.slice(0, -41)}\n`);
  writeFileSync(join(dir, 'packed-refs'), `# pack-refs with: peeled fully-peeled sorted \n${lines.join('')}`);
}

/** Returns the All-Users repository of a generated site, which is kept for later runs. */
export async function ensureSite(root, accounts, lowerCased) {
  const finished = join(root, `${accounts}-${lowerCased ? 'migrated' : 'unmigrated'}.git`);
  if (existsSync(finished)) return finished;
  console.error(`generating ${finished}`);
  const dir = `${finished}.partial`;
  rmSync(dir, { recursive: true, force: true });
  mkdirSync(dir, { recursive: true });
  await git(dir, ['init', '--quiet', '--bare']);
  await importNotes(dir, accounts, lowerCased);
  await git(dir, ['fast-import', '--quiet'], { input: Readable.from(passwordChanges(accounts, lowerCased)) });
  await addAccounts(dir, accounts);
  await git(dir, ['-c', 'repack.writeBitmaps=false', 'repack', '-adfq']);
  await git(dir, ['-c', 'fastimport.unpackLimit=100000', 'fast-import', '--quiet'], {
    input: Readable.from(recentHistory(accounts, lowerCased)),
  });
  renameSync(dir, finished);
  return finished;
}
