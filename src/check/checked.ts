import type { RuleName } from '../rules/table.js';

export interface Checked {
  ref: string;
  commit: string | null;
  /** Where the commit was found, such as HEAD or FETCH_HEAD. */
  source: string;
  /** The old tip, if only the changes after it were checked. */
  since: string | null;
}

export interface RefUpdate {
  ref: string;
  /** Forty zeros when the ref is being created. */
  oldOid: string;
  /** Forty zeros when the ref is being deleted. */
  newOid: string;
}

export const checkedAt = ({
  ref,
  commit,
  source,
}: {
  ref: string;
  commit: { oid: string };
  source: string;
}): Checked => ({
  ref,
  commit: commit.oid,
  source,
  since: null,
});

export interface Skipped {
  rule: RuleName;
  reason: string;
}
