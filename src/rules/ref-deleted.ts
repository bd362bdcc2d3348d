import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { FaultDetails } from './rule.js';

export const refDeleted = (): FaultDetails => ({
  notes: [],
  message: `deleting ${EXTERNAL_IDS_REF} would lock every account out`,
  fix: { text: 'to undo commits, push a revert. If you do mean it, set idguard.rule.ref-deleted to off on the server' },
  identity: '',
});
