// A line that does harm is only ever a choice. It gets `--allow`, and a comment that says what to confirm first.

import { uniq } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { listSome, quote } from '../../base/text.js';
import type { ReadableNote } from '../../gerrit/note.js';
import { isWebLogin } from '../../gerrit/note.js';
import type { Harm } from '../../harm/harm.js';
import { reasonsOf } from '../../harm/table.js';
import type { PlanLine } from '../entry.js';

function whatToConfirm(harm: Harm): string {
  const [account, other] = harm.accounts;
  switch (harm.kind) {
    case 'enters-other':
      return `the owner of account ${account} can no longer log in as ${quote(harm.name)}, which can lead to account ${other}`;
    case 'wrong-owner':
      return `account ${account} belongs to ${quote(harm.name)}`;
    case 'login-problem':
      return `${quote(harm.name)} is to stay locked out until you activate account ${account}`;
    case 'controls-other':
      return `the owners of the service user ${quote(harm.entry)} may manage account ${account}`;
    case 'leaves-group':
      return `you have added account ${other} to ${listSome(harm.groups, ({ name }) => quote(name))}, for the block or deny rules`;
    default:
      return `account ${account} is no longer needed as a service user`;
  }
}

const MOST_TO_CONFIRM = 5;

export function allowing(line: PlanLine, harms: Harm[]): PlanLine {
  const last = line.edits.at(-1);
  if (!last || harms.length === 0) return line;
  const edits = line.edits.with(-1, { ...last, allow: reasonsOf(harms) });
  return { ...line, edits, toConfirm: uniq(harms.map(whatToConfirm)).slice(0, MOST_TO_CONFIRM) };
}

/** An edit that changes nothing, for a line whose only purpose is to confirm who owns the account with these notes. */
export function confirmationOf(notes: ReadableNote[]): Edit[] {
  const login = (notes.find(isWebLogin) ?? notes[0])?.content;
  return login ? [{ kind: 'move', keys: [login.key], account: login.account }] : [];
}

/** `--accept` takes lines about who owns a name or an account. Access rules and service users need a look each. */
export const mayBeAccepted = ({ edits }: PlanLine): boolean =>
  edits.every(({ allow = [] }) => allow.every((reason) => ['other-account', 'login-problem'].includes(reason)));
