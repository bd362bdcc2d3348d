import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { about, type Fault } from './fault.js';

export const refDeleted = (): Fault => ({
  rule: 'ref-deleted',
  ...about([]),
  message: `deleting ${EXTERNAL_IDS_REF} would lock every account out`,
  fix: 'to undo commits, push a revert; if you do mean it, set idguard.rule.ref-deleted to off on the server',
  identity: '',
});
