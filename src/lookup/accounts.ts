// What `lookup` shows of each account, so that an admin can tell whose it is and which one to keep.

import { partition, uniqBy } from 'es-toolkit';
import { changesUrl } from '../advice/gerrit.js';
import { adviceToRun, FIX } from '../advice/idguard.js';
import { distinct } from '../base/collections.js';
import { Advice, awaitedLater, displayPath, quote, redact, show } from '../base/messages.js';
import { readOwnerFacts } from '../check/service-users.js';
import { type AccountSummary, dayOf } from '../gerrit/account.js';
import type { AccountSetting, SettingsFile } from '../gerrit/account-settings.js';
import { namesOfSettings, refusedSecrets, SSH_KEYS, settingsIn, TOKENS, WATCHES } from '../gerrit/account-settings.js';
import type { Group } from '../gerrit/group.js';
import { validNoteIds } from '../gerrit/key.js';
import {
  describeAt,
  describeNote,
  isReadable,
  type Note,
  pathOfNote,
  type ReadableNote,
  type Unreadable,
} from '../gerrit/note.js';
import { hasValidId, isHidden, isLive, properId } from '../gerrit/placement.js';
import type { ServiceUserOwners } from '../gerrit/service-user-db.js';
import type { SiteState } from '../gerrit/site-state.js';
import { strandedHarms } from '../harm/logins.js';
import { UNTIL_RELOAD, whyHidden } from '../rules/misplaced-file.js';
import { noteIdMismatch } from '../rules/note-id-mismatch.js';
import { describeStrandedServiceUser } from '../rules/stranded-service-user.js';
import { accountSummaries } from '../site/accounts/account-summaries.js';
import { countStarsAndDrafts } from '../site/accounts/change-refs.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import type { StoredState } from '../site/stored-state.js';
import type { AccountLookup, KeyLookup, Miss, RelatedNotes, StoredId } from './types.js';

export function storedId({ entry, content: { key, account, email, password } }: ReadableNote): StoredId {
  const path = displayPath(entry.path);
  return { key: redact(key), account, email: email ? redact(email) : null, hasPassword: password !== undefined, path };
}

function explainMiss(site: Site, note: Note): Miss {
  const { mode } = site;
  const path = displayPath(note.entry.path);
  if (!isReadable(note)) {
    const text = `the file ${show(path)} cannot be read: ${(note.content as Unreadable).reason}`;
    return { cause: 'unreadable', path, message: new Advice(text) };
  }
  const withFix = (text: string): Advice =>
    site.isModeInDoubt(note)
      ? new Advice(`${text}. No mode is set, so this may be a false alarm. Add --mode with the site's mode`)
      : adviceToRun(site, `${text}. To move it to the right place, run`, FIX);
  if (isHidden(note)) {
    const text = `after a restart, Gerrit does not find ${describeAt(note)}, because ${whyHidden(note)}`;
    if (!hasValidId(note, mode)) return { cause: 'hidden', path, message: withFix(text) };
    return { cause: 'hidden', path, message: withFix(`${text}. ${UNTIL_RELOAD}`), untilRestart: note.content.account };
  }
  const mismatch = noteIdMismatch(note, { mode });
  if (mismatch) return { cause: 'wrong-id', path, message: withFix(mismatch.message) };
  const text = `there is ${describeNote(note)}, which differs only in case. In this mode Gerrit treats it as a different external ID`;
  return { cause: 'other-spelling', path, message: new Advice(text) };
}

export function lookUpKey(site: Site, state: SiteState, key: string): KeyLookup {
  const noteIds = validNoteIds(key, site.mode);
  const atIds = noteIds.flatMap((id) => state.at(id));
  // Gerrit takes the first note that it sees, and fails if that one is faulty.
  const first = atIds.find((note) => !isHidden(note));
  if (first && isReadable(first) && isLive(first, site.mode))
    return { key: redact(key), noteIds, match: storedId(first), misses: [] };
  const nearMisses = uniqBy([...atIds, ...state.spelledLike(key)], pathOfNote);
  return { key: redact(key), noteIds, match: null, misses: nearMisses.map((note) => explainMiss(site, note)) };
}

const isAccepted = ({ whyRefused }: AccountSetting): boolean => whyRefused === undefined;

/** Explains why Gerrit ignores a note. Does not suggest `fix` if another account's note has the right note ID. */
function explainIgnored({ site, notes }: RelatedNotes, note: ReadableNote): Miss {
  const miss = explainMiss(site, note);
  const holder = notes.find((other) => other.entry.id === properId(note, site.mode) && isLive(other, site.mode));
  if (!holder || holder.content.account === note.content.account) return miss;
  const text = `Gerrit ignores ${quote(note.content.key)}, because it has the wrong note ID. The right one is taken by ${describeNote(holder)}`;
  return { ...miss, message: new Advice(text) };
}

export const notesOf = ({ notes }: RelatedNotes, account: number | undefined): ReadableNote[] =>
  notes.filter(({ content }) => content.account === account);

export const serviceUserOf = (related: RelatedNotes, account: number): ServiceUserOwners | undefined =>
  related.serviceUsers?.of(related.loginSite.state.ofAccount(account));

export async function lookUpAccounts(related: RelatedNotes, ids: number[]): Promise<AccountLookup[]> {
  const { site, loginSite } = related;
  const groups = groupsIn(site);
  const state = loginSite.state as StoredState;
  const reading = awaitedLater(accountSummaries(site, state, ids));
  const starsAndDraftsOf = countStarsAndDrafts(site, ids);
  const summaries = await reading;
  const entries = related.serviceUsers?.entries ?? [];
  const facts = await readOwnerFacts(site, entries, site.logins);
  const owners = await groups.named(distinct(ids.map((id) => serviceUserOf(related, id)?.owner)));
  const ownerNamed = (uuid: string): Group =>
    owners.find((group) => group.uuid === uuid) ?? { uuid, name: redact(uuid) };
  return ids.map((account) => {
    const entry = serviceUserOf(related, account);
    const without = { ...facts, isActive: (id: number) => id !== account && facts.isActive(id) };
    const dependent = entries.filter(
      (each) => each.creator === account || strandedHarms(each, without).length > strandedHarms(each, facts).length,
    );
    const { config, settings, notes, createdAt: created, groups: own } = summaries.get(account) as AccountSummary;
    const [live, ignored] = partition(notes, (note) => isLive(note, site.mode));
    const namesIn = (file: SettingsFile): string[] | null =>
      settings ? namesOfSettings(file, settingsIn(settings, file).filter(isAccepted)).map(redact) : null;
    return {
      account,
      fullName: config?.fullName ? redact(config.fullName) : null,
      preferredEmail: config?.preferredEmail ? redact(config.preferredEmail) : null,
      active: config?.isActive ?? null,
      exists: !loginSite.isMissing(account),
      created: created === undefined ? null : dayOf(created),
      externalIds: live.map(storedId),
      refusedSecrets: ([SSH_KEYS, TOKENS] as const).flatMap((file) => refusedSecrets(settings ?? {}, file)),
      serviceUser: entry
        ? {
            creator: entry.creator ?? null,
            owner: entry.owner ? ownerNamed(entry.owner) : null,
            problems: strandedHarms(entry, facts).map(describeStrandedServiceUser),
          }
        : null,
      serviceUsers: related.serviceUsers ? dependent.map((each) => redact(each.entry)) : null,
      misses: ignored.map((note) => explainIgnored(related, note)),
      groups: groups.isMissing ? null : own,
      sshKeys: namesIn(SSH_KEYS),
      tokens: namesIn(TOKENS),
      watchedProjects: namesIn(WATCHES),
      ...starsAndDraftsOf(account),
      changesUrl: changesUrl(site, account) ?? null,
    };
  });
}
