// Says what each merge leaves on the account that it closes.

import { compact } from 'es-toolkit';
import { changesUrl } from '../../../advice/gerrit.js';
import { idguardCommand } from '../../../advice/idguard.js';
import { Advice } from '../../../base/advice.js';
import { sortedUnique } from '../../../base/collections.js';
import {
  describeSettings,
  namesOfSettings,
  SETTINGS_FILES,
  type SettingsFiles,
  settingsIn,
  settingsMissingFrom,
  unreadableFiles,
} from '../../../gerrit/account-settings.js';
import { accountsIn } from '../../../site/accounts/accounts.js';
import { countStarsAndDrafts, describeStarsAndDrafts } from '../../../site/accounts/change-refs.js';
import type { Site } from '../../../site/site.js';
import type { CombinedDrafts } from '../../act/combined-drafts.js';
import { canCopySettings } from '../../actions/merge-settings.js';

const settingsLeft = (closed: SettingsFiles, kept: SettingsFiles): string[] =>
  SETTINGS_FILES.flatMap((file) => {
    const left = settingsMissingFrom(settingsIn(kept, file), settingsIn(closed, file));
    return left.length > 0 ? describeSettings(file, namesOfSettings(file, left)) : [];
  });

export async function leftBehindNotices(site: Site, edited: CombinedDrafts): Promise<Advice[]> {
  const closedAccounts = sortedUnique(edited.survivors.keys());
  const accounts = accountsIn(site);
  const stored = await accounts.read([...edited.survivors].flat());
  await accounts.addSettings(stored, stored.keys());
  const starsAndDraftsOf = countStarsAndDrafts(site, closedAccounts);

  return closedAccounts.map((account) => {
    const into = edited.survivorOf(account);
    const closed = stored.get(account)?.settings;
    const kept = edited.accounts.get(into)?.settings ?? stored.get(into)?.settings;
    const starsAndDrafts = starsAndDraftsOf(account);
    const settings = closed ? settingsLeft(closed, kept ?? {}) : [];
    const unreadable = unreadableFiles(closed ?? {}).map(({ file }) => `its ${file}, which cannot be parsed`);
    const items = compact([
      ...settings,
      ...unreadable,
      !closed && 'any SSH keys, HTTP tokens and watched projects (this repository does not have them)',
      ...describeStarsAndDrafts(starsAndDrafts),
      Object.values(starsAndDrafts).includes(null) && 'any stars and draft comments that this clone does not show',
      'its preferences',
      `its changes and reviews (${changesUrl(site, account) ?? `search for owner:${account}`})`,
    ]);
    const text = `these stay on the closed account ${account}: ${items.join('; ')}. Account ${into} cannot see the private changes among them, or abandon the open ones`;
    const canCopy = settings.length > 0 && canCopySettings(stored, [account, into]);
    if (!canCopy) return new Advice(text);
    return new Advice(
      `${text}. If its SSH keys and HTTP tokens may be used again, copy them and its watched projects with`,
      idguardCommand(site, { kind: 'merge', account, into, withSettings: true }),
    );
  });
}
