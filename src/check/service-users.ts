import { CONFIG_REF } from '../gerrit/refs.js';
import { parseServiceUserDb, SERVICE_USER_DB, type ServiceUserDb } from '../gerrit/service-user-db.js';
import type { Unreadable } from '../gerrit/unreadable.js';
import { type ObjectStore, readObject } from '../git/objects.js';
import { irregularType, readTree, type TreeEntry } from '../git/tree.js';
import { LIMITS } from '../limits.js';
import { notRegularFile, tooLarge } from '../notes/reader.js';
import { coveredBy, type Fault } from '../rules/fault.js';
import { duplicateServiceUsers, invalidServiceUserDb, serviceUserAccount } from '../rules/service-users.js';
import type { Workspace } from '../workspace.js';
import { findUsernames } from './all-users.js';
import type { Findings } from './findings.js';
import { firstReportTest, type Step } from './steps.js';

const ACCOUNT_RULES = ['service-user-case', 'unknown-service-user'] as const;

export type StoredDb = ServiceUserDb | Unreadable;

export async function findServiceUserDb(store: ObjectStore, tree: string): Promise<TreeEntry | undefined> {
  return (await readTree(store, tree)).find(({ name }) => name === SERVICE_USER_DB);
}

export async function readServiceUserBytes(
  store: ObjectStore,
  entry: TreeEntry | undefined,
): Promise<Buffer | Unreadable> {
  if (!entry) return Buffer.alloc(0);
  const irregular = irregularType(entry);
  if (irregular) return notRegularFile(irregular);
  const { type, size, content } = await readObject(store, entry.oid, LIMITS.serviceUserDbBytes);
  if (type !== 'blob') return notRegularFile(`a ${type}`);
  return content ?? tooLarge(size, LIMITS.serviceUserDbBytes, `its blob ${entry.oid}`);
}

async function readServiceUserDb(store: ObjectStore, entry: TreeEntry | undefined): Promise<StoredDb> {
  const bytes = await readServiceUserBytes(store, entry);
  return Buffer.isBuffer(bytes) ? parseServiceUserDb(bytes) : bytes;
}

export const serviceUserDbIn = async (store: ObjectStore, tree: string): Promise<StoredDb> =>
  readServiceUserDb(store, await findServiceUserDb(store, tree));

const faultsOf = (db: StoredDb): Fault[] => ('problem' in db ? [invalidServiceUserDb(db)] : duplicateServiceUsers(db));
const namesOf = (db: StoredDb): string[] => ('problem' in db ? [] : db.names);

/** Finds the faults that the steps of one update add to serviceuser.db. */
export class ServiceUsersJudge {
  /** Each new entry with its commit. They are looked up in All-Users together, at the end. */
  private readonly newEntries = new Map<string, string | null>();
  private readonly isFirstReport = firstReportTest();
  private readonly recent = new Map<string, StoredDb>();

  constructor(
    private readonly workspace: Workspace,
    private readonly store: ObjectStore,
    private readonly findings: Findings,
  ) {}

  async judgeStep(step: Step, oldTree: string | undefined): Promise<void> {
    const entry = await findServiceUserDb(this.store, step.tree);
    if (!entry) return;
    const baseEntries: (TreeEntry | undefined)[] = [];
    for (const tree of new Set([...step.bases, oldTree ?? []].flat()))
      baseEntries.push(await findServiceUserDb(this.store, tree));
    if (baseEntries.some((base) => base?.oid === entry.oid && base.mode === entry.mode)) return;
    const bases: StoredDb[] = [];
    for (const base of baseEntries) bases.push(await this.read(base));
    this.judge(step, await this.read(entry), bases);
  }

  judge(step: Pick<Step, 'kind' | 'commit'>, db: StoredDb, bases: StoredDb[]): void {
    const oldTests = bases.map((base) => coveredBy(faultsOf(base)));
    for (const fault of faultsOf(db).filter((each) => !oldTests.some((isOld) => isOld(each)))) {
      if (this.isFirstReport(step, fault)) this.findings.sinkFor(CONFIG_REF, step.commit)(fault);
    }
    if ('problem' in db) {
      const unchecked = ['duplicate-service-user', ...ACCOUNT_RULES] as const;
      for (const rule of unchecked) this.findings.skip(rule, `${SERVICE_USER_DB} cannot be read`);
    }
    const oldNames = new Set(bases.flatMap(namesOf));
    for (const name of namesOf(db)) {
      if (!oldNames.has(name) && !this.newEntries.has(name)) this.newEntries.set(name, step.commit);
    }
  }

  async finish(): Promise<void> {
    if (this.newEntries.size === 0 || !ACCOUNT_RULES.some((rule) => this.findings.isOn(rule))) return;
    const usernames = await findUsernames(this.workspace, [...this.newEntries.keys()]);
    if ('unavailable' in usernames) {
      for (const rule of ACCOUNT_RULES) this.findings.skip(rule, usernames.unavailable);
      return;
    }
    for (const [name, commit] of this.newEntries) {
      const fault = serviceUserAccount(name, usernames(name));
      if (fault) this.findings.sinkFor(CONFIG_REF, commit)(fault);
    }
  }

  /** Keeps the last few versions: in a line of commits, each step needs its parent's and the old tip's again. */
  private async read(entry: TreeEntry | undefined): Promise<StoredDb> {
    const version = `${entry?.mode} ${entry?.oid}`;
    const db = this.recent.get(version) ?? (await readServiceUserDb(this.store, entry));
    this.recent.delete(version);
    this.recent.set(version, db);
    for (const oldest of [...this.recent.keys()].slice(0, -4)) this.recent.delete(oldest);
    return db;
  }
}
