import { chunk, memoize, once, partition, uniqBy, zip } from 'es-toolkit';
import { fetchAllCommands } from '../../advice/git.js';
import { append, compareText, flatMap, memoizeByObject } from '../../base/collections.js';
import { Advice } from '../../base/messages.js';
import {
  administratorRulesIn,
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
import { readAccessFiles } from '../../git/commit.js';
import type { GerritSettings } from '../settings/gerrit-settings.js';
import type { Site, Unavailable } from '../site.js';
import { siblingTip } from '../tip.js';
import { readProjectConfig } from './project-rules.js';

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

  private readonly memberLists = once(() => this.readFile('members'));

  /** The groups that the rules of All-Projects name, and those among them that have administrateServer. */
  private readonly allProjectsGroups = once(async () => {
    const projects = await siblingTip(this.site, 'allProjects');
    if ('unavailable' in projects) return projects;
    const { groups, config } = await readProjectConfig(projects.site.repository, projects.commit.oid);
    const names = allowedBy(administratorRulesIn(config));
    return { groups, administrators: groups.filter(({ name }) => names.includes(name)) };
  });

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
    const groups = await this.named([...members.keys()]);
    const groupsOf = new Map<number, Group[]>();
    for (const group of groups.sort((left, right) => compareText(left.name, right.name)))
      for (const account of members.get(group.uuid) ?? []) append(groupsOf, account, group);
    return groupsOf;
  }

  /** The members of the groups that have administrateServer in All-Projects or in this gerrit.config. */
  async administrators(config = this.site.config): Promise<Administrators | Unavailable> {
    const rules = await this.allProjectsGroups();
    if ('unavailable' in rules) return rules;
    const groups = this.isMissing ? [] : [...rules.administrators, ...(await this.administratorsIn(config))];
    const { accounts, included } = await this.expand(groups);
    const [internal, external] = partition(included, ({ uuid }) => this.has(uuid));
    return { accounts, group: internal[0], external, hasAccessRules: rules.groups.length > 0 };
  }

  /** Returns these groups with their subgroups at any depth, and the members of them all. */
  private async expand(groups: Group[]): Promise<{ accounts: Set<number>; included: Group[] }> {
    const accounts = new Set<number>();
    const seen = new Map<string, Group>();
    for (let level = groups; level.length > 0; ) {
      for (const group of level) seen.set(group.uuid, group);
      const uuids = level.map(({ uuid }) => uuid);
      for (const [, file] of await this.readFile('members', uuids))
        for (const member of nonEmptyLines(file)) accounts.add(Number(member));
      level = (await this.subgroupsOf(uuids)).filter(({ uuid }) => !seen.has(uuid));
    }
    return { accounts, included: [...seen.values()] };
  }

  /** True if this is one of Gerrit's own groups. */
  has(uuid: string): boolean {
    return isInternalGroup(uuid) && this.site.repository.refs.get(groupRef(uuid)) !== undefined;
  }

  /** Returns those of Gerrit's own groups that have these UUIDs, or all of them. */
  async named(uuids?: string[]): Promise<Group[]> {
    return (await this.readFile('group.config', uuids)).map(([uuid, file]) => ({
      uuid,
      name: groupNameIn(file) ?? uuid,
    }));
  }

  /** The members of a group, including those of its subgroups. */
  async membersOf(uuid: string): Promise<number[]> {
    return [...(await this.expand([{ uuid, name: uuid }])).accounts];
  }

  /** Returns an empty set if the administrators are not known. */
  async administratorAccounts(): Promise<ReadonlySet<number>> {
    const administrators = await this.administrators();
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
    const administrators = await this.administratorsIn(this.site.gerrit ?? this.site.config);
    return administrators.concat(await this.subgroupsOf()).filter(isLdapGroup);
  }

  /** Returns a function that gives any group together with its subgroups at any depth. */
  async inclusions(): Promise<(uuid: string) => ReadonlySet<string>> {
    const subgroups = new Map((await this.readFile('subgroups')).map(([uuid, file]) => [uuid, nonEmptyLines(file)]));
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

  private async subgroupsOf(uuids?: string[]): Promise<Group[]> {
    const files = await this.readFile('subgroups', uuids);
    return flatMap(files, ([, file]) => nonEmptyLines(file)).map((uuid) => ({ uuid, name: uuid }));
  }

  /** Returns the groups that have administrateServer in gerrit.config. Gerrit ignores a name that matches no group. */
  private async administratorsIn(config: GerritSettings | undefined): Promise<Group[]> {
    const names = allowedBy(config?.list('capability', 'administrateServer') ?? []);
    const all = names.length > 0 ? await this.named() : [];
    return names.flatMap(
      (name) => all.find((group) => group.name === name) ?? (name.includes('/') ? externalGroupNamed(name) : []),
    );
  }

  /** Returns each group's UUID with the content of its file. */
  private async readFile(name: string, uuids = [...this.commits().keys()]): Promise<[string, Buffer][]> {
    const present = uuids.filter((uuid) => this.commits().has(uuid));
    const commits = present.map((uuid) => this.commits().get(uuid) as string);
    // The chunks are read by several git processes at once.
    const reads = chunk(commits, GROUPS_AT_ONCE).map((some) => readAccessFiles(this.site.repository, some, name));
    return zip(present, (await Promise.all(reads)).flat());
  }
}

export const groupsIn = memoizeByObject((site: Site) => new Groups(site));
