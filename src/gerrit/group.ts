import { compact } from 'es-toolkit';
import { show } from '../base/messages.js';
import { valuesOf } from '../config/values.js';
import type { Unreadable } from './note.js';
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
  const sections = parseStoredConfig(file);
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

/** A line of project.config such as `read = block group Contractors`. */
export interface AccessRule {
  /** The ref pattern of its section. Undefined for a global capability. */
  ref: string | undefined;
  permission: string;
  /** The words before "group", such as `block +force` or `-1..+1`. */
  modifiers: string;
  group: Group;
}

const RULE = /^(|.*? )group (.+)$/;

/** The rules of a project.config. As in Gerrit, a rule only counts if the project's file `groups` lists its group. */
export function accessRulesIn(projectConfig: Buffer, groups: Group[]): AccessRule[] | Unreadable {
  const sections = parseStoredConfig(projectConfig);
  if ('problem' in sections) return sections;
  const groupsByName = new Map(groups.map((group) => [group.name, group]));
  return sections
    .filter(({ name }) => name === 'access' || name === 'capability')
    .flatMap(({ subsection, variables }) =>
      variables.flatMap(({ name, value = '' }) => {
        const [, modifiers = '', groupName = ''] = RULE.exec(value.trim()) ?? [];
        const group = groupsByName.get(groupName.trim());
        return group
          ? { ref: subsection, permission: name, modifiers: modifiers.trim().replace(/ +/g, ' '), group }
          : [];
      }),
    );
}

/** True if the rule takes a permission away. */
export const isRestriction = ({ modifiers }: AccessRule): boolean => /^(block|deny)\b/.test(modifiers);

/** True if `other` restricts its group at least as much as `rule` does. */
export const restrictsAsMuch = (other: AccessRule, rule: AccessRule): boolean =>
  other.ref === rule.ref &&
  other.permission === rule.permission &&
  (other.modifiers === rule.modifiers || (other.modifiers === 'block' && !rule.modifiers.includes('..')));

/** Spells the rule as in project.config. With `groupName`, it is the same rule for that group. */
export const describeAccessRule = ({ permission, modifiers, group }: AccessRule, groupName = group.name): string =>
  `"${show(permission)} = ${show(modifiers)} group ${show(groupName)}"`;
