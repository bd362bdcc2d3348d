import { chunk, once } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { append, compareText } from '../base/collections.js';
import { awaitedLater, LimitExceeded } from '../base/errors.js';
import { formatBytes, LIMITS } from '../base/limits.js';
import {
  administratorGroups,
  entriesIn,
  GROUP_REFS,
  type Group,
  groupNameIn,
  groupRef,
  isInternalGroup,
} from '../gerrit/group.js';
import { readCommittedFiles } from '../git/committed-files.js';
import type { ObjectVisitor } from '../git/objects.js';
import { fetchAllCommands } from './commands.js';
import { openAllProjects } from './other-project.js';
import type { Site, Unavailable } from './site.js';

const GROUPS_REFSPEC = `+${GROUP_REFS}*:${GROUP_REFS}*`;
const GROUPS_AT_ONCE = 2500;
const FEW_ACCOUNTS = 10;

export interface Administrators {
  groups: Group[];
  accounts: Set<number>;
  /** True if some come from LDAP or the like, and are not among `accounts`. */
  areIncomplete: boolean;
}

/** The one reader of `refs/groups/`. No hook needs it. */
export class Groups {
  private readonly commits = once(() => {
    const { refs } = this.site.repository;
    const commits = new Map<string, string>();
    refs.forEach(GROUP_REFS, (ref, oid) => {
      const [uuid, commit] = [ref.slice(-40), oid ?? refs.get(ref)];
      if (commit && isInternalGroup(uuid) && ref === groupRef(uuid)) commits.set(uuid, commit);
    });
    return commits;
  });

  private readonly memberLists = once(async () => {
    const lists = new Map<string, string>();
    await this.readFile([...this.commits().keys()], 'members', (uuid, file) => lists.set(uuid, file.toString()));
    return lists;
  });

  constructor(private readonly site: Site) {}

  /** Has git read the members while the caller does other work. */
  readAhead(): void {
    awaitedLater(this.memberLists());
  }

  /** Says so, if this is a clone without groups. `unknown` is what cannot be told then. */
  noticesIfMissing(unknown: string): Advice[] {
    if (!this.site.isClone || this.commits().size > 0) return [];
    return [
      new Advice(
        `this clone has no ${GROUP_REFS}*, so ${unknown}. To fetch them`,
        ...fetchAllCommands(this.site, GROUPS_REFSPEC),
      ),
    ];
  }

  /** The groups that list these accounts themselves, ordered by name. */
  async of(accounts: Iterable<number>): Promise<Map<number, Group[]>> {
    const wanted = new Set(accounts);
    const members = new Map<string, number[]>();
    // For a few accounts, most groups need not be parsed.
    const marks = wanted.size <= FEW_ACCOUNTS ? [...wanted].map(String) : [''];
    for (const [uuid, list] of wanted.size > 0 ? await this.memberLists() : []) {
      if (!marks.some((mark) => list.includes(mark))) continue;
      for (const account of entriesIn(list).map(Number)) if (wanted.has(account)) append(members, uuid, account);
    }
    const names = new Map<string, string | undefined>();
    await this.readFile([...members.keys()], 'group.config', (uuid, file) => names.set(uuid, groupNameIn(file)));

    const groups = [...members.keys()].map((uuid) => ({ uuid, name: names.get(uuid) ?? uuid }));
    const groupsOf = new Map<number, Group[]>();
    for (const group of groups.sort((left, right) => compareText(left.name, right.name)))
      for (const account of members.get(group.uuid) ?? []) append(groupsOf, account, group);
    return groupsOf;
  }

  /** The members of the groups that have administrateServer, and of their subgroups. */
  async administrators(): Promise<Administrators | Unavailable> {
    const groups = this.commits().size > 0 ? await this.administratorGroups() : [];
    if ('unavailable' in groups) return groups;
    const accounts = new Set<number>();
    const seen = new Set<string>();
    for (let level = groups.map(({ uuid }) => uuid); level.length > 0; ) {
      for (const uuid of level) seen.add(uuid);
      const subgroups: string[] = [];
      await this.readFile(level, 'members', (_, file) => {
        for (const member of entriesIn(file)) accounts.add(Number(member));
      });
      await this.readFile(level, 'subgroups', (_, file) => subgroups.push(...entriesIn(file)));
      level = subgroups.filter((uuid) => !seen.has(uuid));
    }
    return { groups, accounts, areIncomplete: [...seen].some((uuid) => !this.commits().has(uuid)) };
  }

  private async administratorGroups(): Promise<Group[] | Unavailable> {
    const projects = await openAllProjects(this.site);
    if ('unavailable' in projects) return projects;
    const read = async (name: string): Promise<Buffer> => {
      let file: Buffer = Buffer.alloc(0);
      const visit: ObjectVisitor = ({ content }) => {
        file = content ?? file;
      };
      await readCommittedFiles(projects.site.repository, [projects.tip.commit.oid], name, visit, LIMITS.groupFileBytes);
      return file;
    };
    return administratorGroups(await read('project.config'), await read('groups'));
  }

  private async readFile(uuids: string[], name: string, visit: (uuid: string, file: Buffer) => void): Promise<void> {
    const readSome = async (some: string[], maxBytes: number): Promise<void> => {
      const tooLarge: string[] = [];
      const commits = some.map((uuid) => this.commits().get(uuid) ?? '');
      const take: ObjectVisitor = ({ content }, place) => {
        const uuid = some[place] ?? '';
        if (content) visit(uuid, content);
        else tooLarge.push(uuid);
      };
      await readCommittedFiles(this.site.repository, commits, name, take, maxBytes);
      if (tooLarge.length === 0) return;
      if (maxBytes < LIMITS.groupFileBytes) return readSome(tooLarge, LIMITS.groupFileBytes);
      throw new LimitExceeded(`the ${name} of group ${tooLarge[0]} pass the limit of ${formatBytes(maxBytes)}`);
    };
    // Files of a note's size are read by several git processes at once.
    const present = uuids.filter((uuid) => this.commits().has(uuid));
    await Promise.all(chunk(present, GROUPS_AT_ONCE).map((some) => readSome(some, LIMITS.noteBytes)));
  }
}
