import { Advice, commandWords } from '../base/advice.js';
import { sha1 } from '../base/sha1.js';
import { listSome, quote } from '../base/text.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { readRawCommit } from '../git/commit.js';
import { commandWith } from '../site/commands.js';
import { findServiceUserDb, readServiceUserBytes } from '../site/service-users.js';
import type { Site, Unavailable } from '../site/site.js';
import { findTip, type Tip } from '../site/tip.js';
import type { Action } from './action.js';
import { usernameChanges } from './dependents.js';
import type { Draft } from './draft.js';
import { Refusal } from './result.js';

/** In the message of the All-Projects commit of an edit that changes both repositories. */
const TRAILER = 'Idguard-Edit: ';

/** The serviceuser.db that goes with an edit. */
export interface ServiceUsersSource {
  bytes: Buffer | Unavailable;
  /** Absent unless there is a refs/meta/config to commit on. */
  place?: { site: Site; tip: Tip };
  isResumed: boolean;
}

export const trailerFor = (actions: Action[]): string =>
  TRAILER + sha1(actions.map(({ summary }) => summary).join('\n'));

export async function readServiceUsers(
  site: Site | Unavailable,
  actions: Action[],
  isSibling: boolean,
): Promise<ServiceUsersSource> {
  if ('unavailable' in site) return { bytes: site, isResumed: false };
  const tip = await findTip(site, CONFIG_REF);
  if (!tip) return { bytes: { unavailable: `${site.dir} has no ${CONFIG_REF}` }, isResumed: false };
  const { objects } = site.repository;
  const bytes = await readServiceUserBytes(objects, await findServiceUserDb(objects, tip.commit.tree));
  return {
    bytes: Buffer.isBuffer(bytes) ? bytes : { unavailable: `${SERVICE_USER_DB} cannot be read: ${bytes.reason}` },
    place: { site, tip },
    isResumed: isSibling && (await readRawCommit(objects, tip.commit.oid)).includes(trailerFor(actions)),
  };
}

/** An edit in a clone never writes to a server's repository, nor the other way round. */
export const mayWriteBeside = (site: Site, sibling: Site): boolean =>
  site.isClone === sibling.isClone && site.isServed === sibling.isServed;

/** Says what is left to do in an All-Projects that the edit cannot write to. */
export function serviceUserNotices(site: Site, draft: Draft, { place }: ServiceUsersSource): Advice[] {
  const dir = place?.site.dir ?? site.projectDir('allProjects');
  const commandFor = ([from, to]: [string, string | undefined]): string | undefined =>
    commandWith(
      ['-C', dir],
      to === undefined ? commandWords('unregister', [from]) : commandWords('rename', [from, to]),
    );
  const { unavailable, changes } = draft.serviceUsers;
  if (changes.some(({ action }) => action === 'register'))
    throw new Refusal(`register has to run in All-Projects, which is at ${dir}`);
  if (changes.length > 0) {
    const commands = changes.map(({ key, newKey }) => commandFor([key ?? '', newKey]));
    return [
      new Advice(
        `${SERVICE_USER_DB} has to follow, and is left alone because only one of the two is a clone. Run`,
        ...commands,
      ),
    ];
  }
  const usernames = unavailable ? usernameChanges(draft) : [];
  if (usernames.length === 0) return [];
  const text = `${SERVICE_USER_DB} may name ${listSome(usernames, ([from]) => quote(from))}, and was not read: ${unavailable}`;
  return [
    usernames.length > 3
      ? new Advice(text)
      : new Advice(`${text}. If it does, with All-Projects there, run`, ...usernames.map(commandFor)),
  ];
}
