import { uniqBy } from 'es-toolkit';
import { formatNumber, listSome, quote } from '../base/messages.js';
import { accountOf, describeNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { GroupRule } from './rule.js';

export const duplicateEmail: GroupRule = {
  by: 'email',
  mayClash: (left, right) => left.account !== right.account,
  check(group, { mode }) {
    // As in Gerrit's own check, the email address of a note with the wrong note ID does not count.
    const valid = group.filter((note) => hasValidId(note, mode));
    const notes = uniqBy(valid, accountOf);
    const [first, second] = notes;
    if (!first || !second) return undefined;
    const { email = '', account } = first.content;
    return {
      notes,
      message: `${formatNumber(notes.length)} accounts have the email address ${quote(email)}: ${listSome(notes, describeNote)}`,
      fix: {
        text: `give account ${account} a different email address. Or remove this one from it`,
        run: { kind: 'remove-email', email, account },
      },
      identity: email,
      parties: notes.map(({ content }) => String(content.account)),
    };
  },
};
