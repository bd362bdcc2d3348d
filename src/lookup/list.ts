import { adviceToRun } from '../advice/idguard.js';
import { distinct, sortedUnique } from '../base/collections.js';
import { count, redact } from '../base/messages.js';
import { type ResultHead, resultHead } from '../check/findings.js';
import { emailsOf } from '../gerrit/account.js';
import { accountOf, isReadable, isUsername, isWebLogin, nameIn } from '../gerrit/note.js';
import { isLive, isStray } from '../gerrit/placement.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { Site } from '../site/site.js';
import { requireTip, serviceUsersOf, stateAt } from '../site/tip.js';

export interface AccountRow {
  account: number;
  /** `fullName` and `active` are null if there is no user ref, or if its account.config cannot be parsed. */
  fullName: string | null;
  active: boolean | null;
  username: string | null;
  /** The keys of its web logins. */
  logins: string[];
  emails: string[];
  /** Null if serviceuser.db cannot be read. */
  serviceUser: boolean | null;
}

export interface AccountList extends ResultHead {
  accounts: AccountRow[];
}

/** Lists the accounts with the external IDs that Gerrit finds. `without` omits accounts with an ID of that scheme. */
export async function listAccounts(site: Site, without: string | undefined): Promise<AccountList> {
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const state = stateAt(tip);
  const notices = await state.loadAll();
  const ids = new Set(state.accounts.keys());
  let ignored = 0;
  for (const note of state.all?.all() ?? []) {
    if (isReadable(note) && isLive(note, site.mode)) ids.add(accountOf(note));
    else if (!isStray(note)) ignored++;
  }
  const text = `${count(ignored, 'external ID is', 'external IDs are')} not listed, because Gerrit does not find them in mode ${site.mode}. To see why, run`;
  if (ignored > 0) notices.push(adviceToRun(site, text, { kind: 'check' }));
  const serviceUsers = await serviceUsersOf(site);
  const accounts: AccountRow[] = [];
  for (const account of sortedUnique(ids)) {
    const notes = state.ofAccount(account).filter((note) => isLive(note, site.mode));
    if (without !== undefined && notes.some(({ content }) => content.key.startsWith(`${without}:`))) continue;
    const config = state.configOf(account);
    const fullName = config?.fullName ? redact(config.fullName) : null;
    const [username = null] = notes.filter(isUsername).map(nameIn).map(redact).sort();
    const logins = notes
      .filter(isWebLogin)
      .map(({ content }) => redact(content.key))
      .sort();
    const emails = distinct(emailsOf(notes).map(redact)).sort();
    const serviceUser = serviceUsers ? serviceUsers.of(notes) !== undefined : null;
    accounts.push({ account, fullName, active: config?.isActive ?? null, username, logins, emails, serviceUser });
  }
  return { ...resultHead(tip, ...notices), accounts };
}
