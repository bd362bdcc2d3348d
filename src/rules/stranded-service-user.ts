import { quote } from '../base/messages.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { StrandedServiceUser } from '../harm/logins.js';
import type { FaultDetails, Hint, Successor } from './rule.js';

export function describeStrandedServiceUser(harm: StrandedServiceUser): string {
  const subject = `the service user ${quote(harm.entry)}`;
  if (harm.kind === 'unknown-owner')
    return `nobody can manage ${subject}, not even an administrator, if its owner is ${quote(harm.owner)}, because Gerrit finds no such group`;
  const owners = harm.owner === undefined ? '' : ', unless its owner group has an active member';
  return `the serviceuser plugin rejects the commits of ${subject} while its creator, account ${harm.creator}, is not active${owners}`;
}

export const strandedServiceUserFix = ({ kind }: StrandedServiceUser): string =>
  kind === 'unknown-owner'
    ? "make one of Gerrit's own groups its owner"
    : 'make an active account its creator, or give it an owner group that has an active member';

function hintFor(harm: StrandedServiceUser, successor: Successor | undefined): Hint {
  const text = strandedServiceUserFix(harm);
  if (!successor) return { text: `${text}, with "idguard register --hand-over"` };
  const edit = { kind: 'register', name: harm.entry, handOver: true } as const;
  return harm.kind === 'unknown-owner'
    ? { text: `${text}. This hands it to the administrators`, run: { ...edit, owner: successor.owner } }
    : { text: `${text}. This hands it to an administrator`, run: { ...edit, creator: successor.creator } };
}

export const strandedServiceUser = (harm: StrandedServiceUser, successor: Successor | undefined): FaultDetails => ({
  path: SERVICE_USER_DB,
  names: [harm.entry],
  message: describeStrandedServiceUser(harm),
  fix: hintFor(harm, successor),
  identity: `${harm.entry} ${harm.kind}`,
});
