import { createHash } from 'node:crypto';
import { parseExternalId } from '../../src/gerrit/external-id.js';

export const NOTES = 'refs/meta/external-ids';
export const CONFIG = 'refs/meta/config';
export const ZERO = '0'.repeat(40);
export const PASSWORD = `bcrypt0:4:${Buffer.alloc(16, 'salt').toString('base64')}:${Buffer.alloc(24, 'secret').toString('base64')}`;

export const sha1 = (text) => createHash('sha1').update(text).digest('hex');
export const idOf = (key) => sha1(/^(username|gerrit):/.test(key) ? key.toLowerCase() : key);
export const fanned = (id) => `${id.slice(0, 2)}/${id.slice(2)}`;

export function noteText(key, account, fields = {}) {
  const lines = Object.entries({ accountId: account, ...fields }).map(([name, value]) => `\t${name} = ${value}\n`);
  return `[externalId "${key}"]\n${lines.join('')}`;
}

/** A note as a case-insensitive site files it. */
export const note = (key, account, fields?) => ({ [idOf(key)]: noteText(key, account, fields) });
/** A note as a case-sensitive site files it. */
export const asWritten = (key, account, fields?) => ({ [sha1(key)]: noteText(key, account, fields) });

export const fanOut = (files) => Object.fromEntries(Object.entries(files).map(([id, text]) => [fanned(id), text]));
export const many = (count, make) => Object.assign({}, ...Array.from({ length: count }, (_, index) => make(index)));
export const users = (count) => many(count, (index) => note(`gerrit:user${index}`, 1));
/** The keys that a first web login writes. */
export const person = (name, account, email?, file = asWritten) => ({
  ...file(`gerrit:${name}`, account, email && { email }),
  ...file(`username:${name}`, account),
});
export const userRef = (id) => `refs/users/${String(id % 100).padStart(2, '0')}/${id}`;

export const serviceUsers = (...names) => ({
  'serviceuser.db': names.map((name) => `[user "${name}"]\n\tcreatedBy = admin\n`).join(''),
});

export const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

/** Mixed-case names, as a case-sensitive site files them. */
export const mixed = (count) => many(count, (index) => asWritten(`gerrit:Mixed${index}`, 1));

/** Files that lie flat in a tree, as the pure functions are given them. */
export const readNotes = (files) =>
  Object.entries(files).map(([id, text]) => ({
    entry: { kind: 'file', path: id, id, oid: sha1(text), visibility: { kind: 'visible' } },
    content: parseExternalId(Buffer.from(text)),
  }));

/** The start of a line of authorized_keys, which is different for each seed. */
export const sshKey = (seed) => `ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIA${sha1(String(seed))}AA`;
export const SSH_KEY = { authorized_keys: `${sshKey('AAAA')} one\n# DELETED\n` };
export const TOKEN = { 'tokens.config': `[token "default"]\n\thash = ${PASSWORD}\n` };

/** The files of All-Projects that make a group the administrators. */
export const ADMINISTRATORS = {
  groups: `# UUID\tGroup Name\n${sha1('Administrators')}\tAdministrators\n`,
  'project.config': '[capability]\n\tadministrateServer = group Administrators\n',
};
