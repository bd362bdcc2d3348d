// The trailers at the end of an edit's commit messages. They link the main commit to the edit's other commits.

import { compact } from 'es-toolkit';
import type { Group } from '../gerrit/group.js';
import { FINAL_MODES, type FinalMode } from '../gerrit/key.js';
import { readRawCommit } from '../git/commit.js';
import type { ObjectStore } from '../git/objects.js';

/** A change of a group's members, which is left to Gerrit as a next step. */
export interface Membership {
  group: Group;
  account: number;
  isRemoval: boolean;
  /** The account that is closed or opened again. Its commit has the trailer. */
  recordedOn: number;
}

export interface Trailers {
  /** The ref that the commit is on. Only the main commit and the serviceuser.db commit have this trailer. */
  ref?: string;
  /** The commits on other refs. */
  others?: [ref: string, commit: string][];
  migratedTo?: FinalMode;
  /** Identifies the command. Only set on the serviceuser.db commit of an edit that changes both repositories. */
  digest?: string;
  /** On the commit of an account that a merge closes, or that its undo activates: the account that was kept. */
  mergedInto?: number;
  /** True on the commit of an account that `close` closes. Each undo of that has the opposite value. */
  isClosed?: boolean;
  memberships?: Omit<Membership, 'recordedOn'>[];
}

export function formatTrailers(trailers: Trailers): string {
  const { ref, others = [], migratedTo, digest, mergedInto, isClosed, memberships = [] } = trailers;
  return compact([
    ref && `Idguard-Ref: ${ref}`,
    digest && `Idguard-Edit: ${digest}`,
    migratedTo && `Idguard-Migration: ${migratedTo}`,
    mergedInto && `Idguard-Merged-Into: ${mergedInto}`,
    isClosed !== undefined && `Idguard-Closed: ${isClosed}`,
    ...memberships.map(
      ({ group, account, isRemoval }) => `Idguard-Group: ${group.uuid} ${isRemoval ? '-' : '+'}${account}`,
    ),
    ...others.map(([name, commit]) => `Idguard-Also: ${name} ${commit}`),
  ]).join('\n');
}

export const readTrailers = async (objects: ObjectStore, commit: string): Promise<Trailers> =>
  trailersIn((await readRawCommit(objects, commit)).toString());

export function trailersIn(text: string): Trailers {
  const lines = text.slice(text.lastIndexOf('\n\n'));
  const value = (name: string): string | undefined => new RegExp(`^Idguard-${name}: (\\S+)$`, 'm').exec(lines)?.[1];
  const groupLines = [...lines.matchAll(/^Idguard-Group: ([0-9a-f]{40}) ([+-])(\d+)$/gm)];
  return {
    ref: value('Ref'),
    digest: value('Edit'),
    mergedInto: Number(value('Merged-Into')) || undefined,
    isClosed: [true, false].find((each) => String(each) === value('Closed')),
    memberships: groupLines.map(([, uuid = '', sign, id]) => ({
      group: { uuid, name: uuid },
      account: Number(id),
      isRemoval: sign === '-',
    })),
    migratedTo: FINAL_MODES.find((mode) => mode === value('Migration')),
    others: [...lines.matchAll(/^Idguard-Also: (\S+) ([0-9a-f]{40})$/gm)].map(([, ref = '', oid = '']) => [ref, oid]),
  };
}
