import { chunk, memoize, once, partition, uniqBy } from 'es-toolkit';
import { fetchAllCommands } from '../../advice/git.js';
import { Advice } from '../../base/advice.js';
import { append, compareText, memoizeByObject } from '../../base/collections.js';
import { LimitExceeded } from '../../base/errors.js';
import { formatBytes, LIMITS } from '../../base/limits.js';
import {
  allowedBy,
  externalGroupNamed,
  GROUP_REFS,
  type Group,
  groupNameIn,
  groupRef,
  isInternalGroup,
  isLdapGroup,
  nonEmptyLines,
} from '../../gerrit/group.js';
import { readCommittedFiles } from '../../git/commit.js';
import type { ObjectVisitor } from '../../git/objects.js';
import type { GerritSettings } from '../settings/gerrit-settings.js';
import type { Site, Unavailable } from '../site.js';
import { readAllProjectsGroups } from './all-projects-groups.js';

const GROUPS_REFSPEC = `+${GROUP_REFS}*:${GROUP_REFS}*`;
const GROUPS_AT_ONCE = 2500;
const FEW_ACCOUNTS = 10;

export interface Administrators {
  accounts: Set<number>;
  /** The first of Gerrit's own groups that has the capability. */
  group: Group | undefined;
  /** The groups whose members come from LDAP or another external system, and are not among `accounts`. */
  external: Group[];
  /** False if All-Projects names no group at all, as before Gerrit has set up the site. */
  hasAccessRules: boolean;
}

/** Reads groups from `refs/groups/`, for all other code. */
export class Groups {
  private readonly commits = once(() => {
    const { refs } = this.site.repository;
    const commits = new Map<string, string>();
    refs.forEach(GROUP_REFS, (ref, oid) => {
      const uuid = ref.slice(-40);
      const commit = oid ?? refs.get(ref);
      if (commit && isInternalGroup(uuid) && ref === groupRef(uuid)) commits.set(uuid, commit);
    });
    return commits;
  });

  private readonly memberLists = once(async () => {
    const lists = new Map<string, string>();
    await this.readFile([...this.commits().keys()], 'members', (uuid, file) => lists.set(uuid, file.toString()));
    return lists;
  });

  private readonly allProjectsGroups = once(() => readAllProjectsGroups(this.site));

  constructor(private readonly site: Site) {}

  /** Returns a notice if this is a clone without groups. `consequence` says what cannot be known without them. */
  noticesIfMissing(consequence: string): Advice[] {
    const text = `this clone has no ${GROUP_REFS}*, so ${consequence}. To fetch the groups, run`;
    return this.isMissing ? [new Advice(text, ...fetchAllCommands(this.site, GROUPS_REFSPEC))] : [];
  }

  /** Returns the groups that each account is a direct member of, ordered by name. */
  async of(accounts: Iterable<number>): Promise<Map<number, Group[]>> {
    const wanted = new Set(accounts);
    const members = new Map<string, number[]>();
    // With only a few accounts, a text search avoids parsing most member lists.
    const searchTexts = wanted.size <= FEW_ACCOUNTS ? [...wanted].map(String) : [''];
    for (const [uuid, list] of wanted.size > 0 ? await this.memberLists() : []) {
      if (!searchTexts.some((text) => list.includes(text))) continue;
      for (const account of nonEmptyLines(list).map(Number)) if (wanted.has(account)) append(members, uuid, account);
    }
    const names = new Map<string, string | undefined>();
    await this.readFile([...members.keys()], 'group.config', (uuid, file) => names.set(uuid, groupNameIn(file)));

    const groups = [...members.keys()].map((uuid) => ({ uuid, name: names.get(uuid) ?? uuid }));
    const groupsOf = new Map<number, Group[]>();
    for (const group of groups.sort((left, right) => compareText(left.name, right.name)))
      for (const account of members.get(group.uuid) ?? []) append(groupsOf, account, group);
    return groupsOf;
  }

  /** The members of the groups that have administrateServer in All-Projects or in this gerrit.config. */
  async administrators(config: GerritSettings | undefined): Promise<Administrators | Unavailable> {
    const rules = await this.allProjectsGroups();
    if ('unavailable' in rules) return rules;
    const groups = this.isMissing ? [] : [...rules.administrators, ...(await this.administratorsIn(config))];
    const { accounts, included } = await this.expand(groups);
    const [internal, external] = partition(included, ({ uuid }) => this.has(uuid));
    return { accounts, group: internal[0], external, hasAccessRules: rules.groups.length > 0 };
  }

  /** Returns these groups with their subgroups at any depth, and the members of them all. */
  async expand(groups: Group[]): Promise<{ accounts: Set<number>; included: Group[] }> {
    const accounts = new Set<number>();
    const seen = new Map<string, Group>();
    for (let level = groups; level.length > 0; ) {
      for (const group of level) seen.set(group.uuid, group);
      const uuids = level.map(({ uuid }) => uuid);
      await this.readFile(uuids, 'members', (_, file) => {
        for (const member of nonEmptyLines(file)) accounts.add(Number(member));
      });
      level = (await this.subgroupsOf(uuids)).filter(({ uuid }) => !seen.has(uuid));
    }
    return { accounts, included: [...seen.values()] };
  }

  /** True if this is one of Gerrit's own groups. */
  has(uuid: string): boolean {
    return isInternalGroup(uuid) && this.site.repository.refs.get(groupRef(uuid)) !== undefined;
  }

  /** The names of Gerrit's own groups among these, if they have a member. */
  async namesIfFilled(uuids: string[]): Promise<Map<string, string | undefined>> {
    const names = new Map<string, string | undefined>();
    const filled: string[] = [];
    for (const uuid of uuids) if ((await this.expand([{ uuid, name: uuid }])).accounts.size > 0) filled.push(uuid);
    await this.readFile(filled, 'group.config', (uuid, file) => names.set(uuid, groupNameIn(file)));
    return names;
  }

  /** Returns an empty set if the administrators are not known. */
  async administratorAccounts(): Promise<ReadonlySet<number>> {
    const administrators = await this.administrators(this.site.config);
    return 'unavailable' in administrators ? new Set() : administrators.accounts;
  }

  /** The LDAP groups that All-Projects, gerrit.config and Gerrit's own groups name. */
  async ldapGroupsInUse(): Promise<Group[] | Unavailable> {
    const rules = await this.allProjectsGroups();
    if ('unavailable' in rules) return rules;
    if (this.isMissing) return { unavailable: `this clone has no ${GROUP_REFS}*` };
    return uniqBy([...rules.groups.filter(isLdapGroup), ...(await this.ldapGroupsOutsideRules())], ({ uuid }) => uuid);
  }

  /** The LDAP groups that gerrit.config and Gerrit's own groups name. */
  async ldapGroupsOutsideRules(): Promise<Group[]> {
    const groups = [
      ...(await this.administratorsIn(this.site.gerrit ?? this.site.config)),
      ...(await this.subgroupsOf([...this.commits().keys()])),
    ];
    return groups.filter(isLdapGroup);
  }

  /** Returns a function that gives any group together with its subgroups at any depth. */
  async inclusions(): Promise<(uuid: string) => ReadonlySet<string>> {
    const subgroups = new Map<string, string[]>();
    await this.readFile([...this.commits().keys()], 'subgroups', (uuid, file) =>
      subgroups.set(uuid, nonEmptyLines(file)),
    );
    return memoize((uuid: string) => {
      const included = new Set([uuid]);
      for (const each of included) for (const subgroup of subgroups.get(each) ?? []) included.add(subgroup);
      return included;
    });
  }

  /** True if this is a clone that has not fetched the groups. */
  get isMissing(): boolean {
    return this.site.isClone && this.commits().size === 0;
  }

  private async subgroupsOf(uuids: string[]): Promise<Group[]> {
    const subgroups: Group[] = [];
    await this.readFile(uuids, 'subgroups', (_, file) => {
      for (const uuid of nonEmptyLines(file)) subgroups.push({ uuid, name: uuid });
    });
    return subgroups;
  }

  /** Returns the groups that have administrateServer in gerrit.config. Gerrit ignores a name that matches no group. */
  private async administratorsIn(config: GerritSettings | undefined): Promise<Group[]> {
    const names = allowedBy(config?.list('capability', 'administrateServer') ?? []);
    const uuidsByName = new Map<string | undefined, string>();
    if (names.length > 0)
      await this.readFile([...this.commits().keys()], 'group.config', (uuid, file) =>
        uuidsByName.set(groupNameIn(file), uuid),
      );
    return names.flatMap((name) => {
      const uuid = uuidsByName.get(name);
      if (uuid) return { uuid, name };
      return name.includes('/') ? externalGroupNamed(name) : [];
    });
  }

  private async readFile(uuids: string[], name: string, visit: (uuid: string, file: Buffer) => void): Promise<void> {
    const readBatch = (batch: string[]): Promise<void> => {
      const take: ObjectVisitor = ({ content }, place) => {
        const uuid = batch[place] ?? '';
        if (!content)
          throw new LimitExceeded(
            `the file "${name}" of group ${uuid} is larger than the limit of ${formatBytes(LIMITS.groupFileBytes)}`,
          );
        visit(uuid, content);
      };
      const commits = batch.map((uuid) => this.commits().get(uuid) ?? '');
      return readCommittedFiles(this.site.repository, commits, name, take, LIMITS.groupFileBytes);
    };
    // The chunks are read by several git processes at once.
    const present = uuids.filter((uuid) => this.commits().has(uuid));
    await Promise.all(chunk(present, GROUPS_AT_ONCE).map(readBatch));
  }
}

export const groupsIn = memoizeByObject((site: Site) => new Groups(site));
