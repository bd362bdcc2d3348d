import { compact } from 'es-toolkit';
import { decodeFile } from '../config/encoding.js';
import { valuesOf } from '../config/values.js';
import { parseStoredConfig } from './unreadable.js';

export const GROUP_REFS = 'refs/groups/';

export interface Group {
  uuid: string;
  name: string;
}

/** False for an LDAP group or one of Gerrit's system groups, whose members are not listed in any ref. */
export const isInternalGroup = (uuid: string): boolean => /^[0-9a-f]{40}$/.test(uuid);

export const groupRef = (uuid: string): string => `${GROUP_REFS}${uuid.slice(0, 2)}/${uuid}`;

/** The lines of a group's `members` or `subgroups`. */
export const nonEmptyLines = (file: Buffer | string): string[] => file.toString().match(/[^\r\n]+/g) ?? [];

function valuesIn(file: Buffer, section: string, name: string): string[] {
  const sections = parseStoredConfig(file, decodeFile);
  return 'problem' in sections ? [] : compact(valuesOf(sections, section, undefined, name));
}

export const groupNameIn = (groupConfig: Buffer): string | undefined => valuesIn(groupConfig, 'group', 'name').at(-1);

/** The groups that a project's rules name, from its file `groups`. */
export const groupsListedIn = (groupsFile: Buffer): Group[] =>
  nonEmptyLines(groupsFile).flatMap((line) => {
    const [uuid = '', name = ''] = line.split('\t').map((field) => field.trim());
    return uuid.startsWith('#') ? [] : { uuid, name };
  });

/** The names of the groups that these rules allow. */
export const allowedBy = (rules: string[]): string[] => rules.flatMap((rule) => /^group (.+)/.exec(rule)?.[1] ?? []);

export const administratorRulesIn = (projectConfig: Buffer): string[] =>
  valuesIn(projectConfig, 'capability', 'administrateServer');

export const isLdapGroup = ({ uuid }: Pick<Group, 'uuid'>): boolean => uuid.startsWith('ldap:');

/** True for the two groups that every account is in. */
export const isSystemGroupOfAll = (uuid: string): boolean => /^global:(Anonymous|Registered)-Users$/.test(uuid);

/** Builds an external group from its name alone, which is all that gerrit.config has. An LDAP group is `ldap/NAME`. */
export const externalGroupNamed = (name: string): Group => ({ uuid: name.replace('/', ':'), name });
