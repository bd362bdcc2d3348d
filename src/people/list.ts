import { idguardCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { count, redact } from '../base/text.js';
import { type ResultHead, resultHead } from '../check/result-head.js';
import type { Account } from '../gerrit/account.js';
import { nameOf } from '../gerrit/key.js';
import { isReadable, isUsername, isWebLogin, type Note } from '../gerrit/note.js';
import { isLive, isStray } from '../gerrit/placement.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { accountsIn } from '../site/accounts/accounts.js';
import type { Site } from '../site/site.js';
import { requireTip } from '../site/tip.js';
import { observeSite } from './snapshot.js';

export interface AccountRow {
  account: number;
  /** `fullName` and `active` are null if there is no user ref, or if its account.config cannot be parsed. */
  fullName: string | null;
  active: boolean | null;
  username: string | null;
  /** The keys of its web logins. */
  logins: string[];
  emails: string[];
}

export interface AccountList extends ResultHead {
  accounts: AccountRow[];
}

/** Lists the accounts with the external IDs that Gerrit finds. `without` omits accounts with an ID of that scheme. */
export async function listAccounts(site: Site, without: string | undefined): Promise<AccountList> {
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const rows = new Map<number, AccountRow>();
  const excluded = new Set<number>();
  let ignored = 0;
  const rowOf = (account: number): AccountRow => {
    const row = rows.get(account) ?? { account, fullName: null, active: null, username: null, logins: [], emails: [] };
    rows.set(account, row);
    return row;
  };
  const addNote = (note: Note): void => {
    if (!isReadable(note) || !isLive(note, site.mode)) {
      if (!isStray(note)) ignored++;
      return;
    }
    const { key, account, email } = note.content;
    const row = rowOf(account);
    if (without !== undefined && key.startsWith(`${without}:`)) excluded.add(account);
    if (isUsername(note) && (row.username === null || nameOf(key) < row.username)) row.username = redact(nameOf(key));
    if (isWebLogin(note)) row.logins.push(redact(key));
    if (email !== undefined && !row.emails.includes(redact(email))) row.emails.push(redact(email));
  };
  const addAccount = ({ id, fullName, isActive }: Account): void => {
    Object.assign(rowOf(id), { fullName: fullName ? redact(fullName) : null, active: isActive });
  };
  const { unreadable, notices } = await observeSite(site, tip, { addNote, addAccount });
  // An account without settings has no account.config.
  for (const account of accountsIn(site).refs.all) rowOf(account).active ??= true;
  for (const account of unreadable) rowOf(account).active = null;
  if (ignored > 0)
    notices.push(
      new Advice(
        `${count(ignored, 'external ID is', 'external IDs are')} not listed, because Gerrit does not find them in mode ${site.mode}. To see why, run`,
        idguardCommand(site, { kind: 'check' }),
      ),
    );

  const kept = [...rows.values()].filter(({ account }) => !excluded.has(account));
  for (const { logins, emails } of kept) for (const list of [logins, emails]) if (list.length > 1) list.sort();
  return { ...resultHead(site, tip, ...notices), accounts: kept.sort((left, right) => left.account - right.account) };
}
