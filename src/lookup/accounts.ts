// What `lookup` shows of each account, so that an admin can tell whose it is and which one to keep.

import { partition } from 'es-toolkit';
import { changesUrl } from '../advice/gerrit.js';
import { Advice } from '../base/advice.js';
import { awaitedLater } from '../base/errors.js';
import { quote, redact } from '../base/text.js';
import { type AccountSummary, dayOf } from '../gerrit/account.js';
import {
  namesOfSettings,
  type SettingsFile,
  SSH_KEYS,
  settingsIn,
  TOKENS,
  WATCHES,
} from '../gerrit/account-settings.js';
import { describeNote, isLive, properId, type ReadableNote } from '../gerrit/note.js';
import { accountSummaries } from '../site/accounts/account-summaries.js';
import { countStarsAndDrafts } from '../site/accounts/change-refs.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import type { StoredState } from '../site/stored-state.js';
import { explainMiss, storedId } from './keys.js';
import type { AccountLookup, Miss, RelatedNotes } from './types.js';

/** Explains why Gerrit ignores a note. Does not suggest `fix` if another account's note has the right note ID. */
function explainIgnored(site: Site, related: RelatedNotes, note: ReadableNote): Miss {
  const miss = explainMiss(site, note);
  const holder = related.notes.find(
    (other) => other.entry.id === properId(note, site.mode) && isLive(other, site.mode),
  );
  if (!holder || holder.content.account === note.content.account) return miss;
  const text = `Gerrit ignores ${quote(note.content.key)}, because it has the wrong note ID. The right one is taken by ${describeNote(holder)}`;
  return { ...miss, message: new Advice(text) };
}

export async function lookUpAccounts(site: Site, related: RelatedNotes, ids: number[]): Promise<AccountLookup[]> {
  const groups = groupsIn(site);
  const state = related.site.state as StoredState;
  const reading = awaitedLater(accountSummaries(site, state, ids));
  const starsAndDraftsOf = countStarsAndDrafts(site, ids);
  const summaries = await reading;

  return ids.map((account) => {
    const { config, settings, notes, createdAt: created, groups: own } = summaries.get(account) as AccountSummary;
    const [live, ignored] = partition(notes, (note) => isLive(note, site.mode));
    const namesIn = (file: SettingsFile): string[] | null =>
      settings ? namesOfSettings(file, settingsIn(settings, file)).map(redact) : null;
    return {
      account,
      fullName: config?.fullName ? redact(config.fullName) : null,
      preferredEmail: config?.preferredEmail ? redact(config.preferredEmail) : null,
      active: config?.isActive ?? null,
      exists: !related.site.isMissing(account),
      created: created === undefined ? null : dayOf(created),
      externalIds: live.map(storedId),
      misses: ignored.map((note) => explainIgnored(site, related, note)),
      groups: groups.isMissing ? null : own,
      sshKeys: namesIn(SSH_KEYS),
      tokens: namesIn(TOKENS),
      watchedProjects: namesIn(WATCHES),
      ...starsAndDraftsOf(account),
      changesUrl: changesUrl(site, account) ?? null,
    };
  });
}
