import { compact } from 'es-toolkit';
import { decodeFile } from '../config/encoding.js';
import { valuesOf } from '../config/values.js';
import { parseStoredConfig } from './unreadable.js';

export const GROUP_REFS = 'refs/groups/';

export interface Group {
  uuid: string;
  name: string;
}

/** False of a group that LDAP or Gerrit itself fills, whose members no ref lists. */
export const isInternalGroup = (uuid: string): boolean => /^[0-9a-f]{40}$/.test(uuid);

export const groupRef = (uuid: string): string => `${GROUP_REFS}${uuid.slice(0, 2)}/${uuid}`;

/** The lines of a group's `members` or `subgroups`. */
export const entriesIn = (file: Buffer | string): string[] => file.toString().match(/[^\r\n]+/g) ?? [];

function valuesIn(file: Buffer, section: string, name: string): string[] {
  const sections = parseStoredConfig(file, decodeFile);
  return 'problem' in sections ? [] : compact(valuesOf(sections, section, undefined, name));
}

export const groupNameIn = (groupConfig: Buffer): string | undefined => valuesIn(groupConfig, 'group', 'name').at(-1);

/** The groups that have administrateServer, from the files `project.config` and `groups` of All-Projects. */
export function administratorGroups(projectConfig: Buffer, groupsFile: Buffer): Group[] {
  const names = valuesIn(projectConfig, 'capability', 'administrateServer').map(
    (rule) => /^group (.+)/.exec(rule)?.[1],
  );
  return entriesIn(groupsFile).flatMap((line) => {
    const [uuid = '', name = ''] = line.split('\t').map((field) => field.trim());
    return names.includes(name) ? { uuid, name } : [];
  });
}
