import { show } from '../base/text.js';
import { decodeFile } from '../config/encoding.js';
import type { Group } from './group.js';
import type { Unreadable } from './note.js';
import { parseStoredConfig } from './unreadable.js';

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
  const sections = parseStoredConfig(projectConfig, decodeFile);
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
