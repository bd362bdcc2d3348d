import { compact } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { listSome } from '../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../gerrit/account.js';
import { isLive, isReadable, isStray, type Note } from '../gerrit/note.js';
import type { Accounts } from '../site/accounts.js';
import { NotesReader } from '../site/notes/reader.js';
import type { Observer } from '../site/observer.js';
import type { Site } from '../site/site.js';
import type { Tip } from '../site/tip.js';

/** All the notes and accounts of a site, in memory. */
export class Census implements Observer {
  readonly notes: Note[] = [];
  readonly accounts = new Map<number, Account>();

  addNote(note: Note): void {
    if (isStray(note)) return;
    const { entry } = note;
    // A slice of a name would keep its whole directory in memory, and no login asks for a path or a blob.
    if (isReadable(note) && isLive(note, 'migration')) {
      const { id, ids } = note.content;
      const own =
        id ?? (ids && (entry.id === ids['case-sensitive'] ? ids['case-sensitive'] : ids['case-insensitive'])) ?? '';
      this.notes.push({ entry: { ...entry, id: own, path: own, oid: '' }, content: note.content });
    } else this.notes.push(note);
  }

  addAccount(account: Account): void {
    this.accounts.set(account.id, account);
  }
}

/** Shows the observer every account and every note of a tip. Returns what could not be read. */
export async function observeSite(site: Site, tip: Tip, accounts: Accounts, observer: Observer): Promise<Advice[]> {
  const unreadable = await accounts.readAll((account) => observer.addAccount(account));
  const observe = (note: Note): boolean => {
    observer.addNote(note);
    return false;
  };
  for await (const _ of new NotesReader(site.repository.objects, site.options.onProgress).scan(
    tip.commit.tree,
    observe,
  ));

  const { whyIncomplete, fetchCommands } = accounts.refs;
  return compact([
    whyIncomplete &&
      new Advice(`full names, and whether accounts are active, are not known: ${whyIncomplete}`, ...fetchCommands),
    unreadable.length > 0 && new Advice(`${ACCOUNT_CONFIG} does not parse for ${listSome(unreadable, String)}`),
  ]);
}
