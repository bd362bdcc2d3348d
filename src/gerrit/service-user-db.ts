import { formatSubsection, formatValue } from './config-syntax.js';
import { subsectionsOf } from './config-values.js';
import { decodeFile } from './encoding.js';
import { parseStoredConfig, type Unreadable } from './unreadable.js';

export const SERVICE_USER_DB = 'serviceuser.db';

export interface ServiceUserDb {
  names: string[];
}

export interface ServiceUser {
  name: string;
  creatorId: number;
  createdBy: string;
  owner: string | undefined;
  createdAt: Date;
}

export function parseServiceUserDb(bytes: Buffer): ServiceUserDb | Unreadable {
  const sections = parseStoredConfig(bytes, decodeFile);
  return 'problem' in sections ? sections : { names: subsectionsOf(sections, 'user') };
}

/** Adds an entry after the file's last byte, with the file's own line ends. */
export function appendServiceUser(file: Buffer, user: ServiceUser): Buffer {
  const lines = [
    ...(file.length > 0 && file.at(-1) !== 0x0a ? [''] : []),
    `[user ${formatSubsection(user.name)}]`,
    `\tcreatorId = ${user.creatorId}`,
    `\tcreatedBy = ${formatValue(user.createdBy)}`,
    ...(user.owner === undefined ? [] : [`\towner = ${formatValue(user.owner)}`]),
    `\tcreatedAt = ${user.createdAt.toUTCString().replace('GMT', '+0000')}`,
    '',
  ];
  return Buffer.concat([file, Buffer.from(lines.join(file.includes('\r\n') ? '\r\n' : '\n'))]);
}
