import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { FaultDetails } from './rule.js';

export const refDeleted = (): FaultDetails => ({
  message: `deleting ${EXTERNAL_IDS_REF} would lock everybody out`,
  fix: {
    text: 'to undo commits, push a revert. If you do mean to delete the ref, set idguard.rule.ref-deleted to off in the git config on the server',
  },
  identity: '',
});
