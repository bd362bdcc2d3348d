import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CannotRun } from '../../src/base/messages.js';
import { parseHookRequest, readsInput } from '../../src/hook/protocols.js';
import { HOOK_KINDS } from '../../src/site/settings/hook-kinds.js';
import { mutated, runs } from '../support/generators.js';
import { NOTES, sha1, ZERO } from '../support/notes.js';

const OID = sha1('new');
const INPUTS = {
  'pre-receive': `${ZERO} ${OID} ${NOTES}\n`,
  'pre-push': `HEAD@{1 day ago} ${OID} ${NOTES} ${ZERO}\n`,
  update: `${NOTES} ${ZERO} ${OID}`,
  'ref-update': `--newrev ${OID} --uploader  --project All-Users --refname ${NOTES} --oldrev ${ZERO}`,
  'commit-received': `--project All-Users --refname ${NOTES} --newrev ${OID} --cmdref refs/for/x`,
  'ref-updated': `--oldrev ${ZERO} --newrev ${OID} --refname ${NOTES} --project All-Users`,
  submit: `--project All-Users --branch ${NOTES} --commit ${OID}`,
};
const parse = (kind, text) => parseHookRequest(kind, readsInput(kind) ? [] : text.split(' '), text);

test.for(['pre-receive', 'pre-push', 'update', 'ref-update'])('%s gives the same update', (kind) => {
  expect(parse(kind, INPUTS[kind]).updates).toEqual([{ ref: NOTES, oldOid: ZERO, newOid: OID }]);
});

test.for(HOOK_KINDS)('fuzz: %s input gives object ids, or a one-line refusal', (kind) => {
  fc.assert(
    fc.property(mutated(fc.constant(INPUTS[kind])).map(String), (text) => {
      let oids: string[] = [];
      try {
        const { updates, commit } = parse(kind, text);
        oids = updates?.flatMap(({ oldOid, newOid }) => [oldOid, newOid]) ?? [commit];
      } catch (error) {
        expect(error).toBeInstanceOf(CannotRun);
        expect(error.message).toMatch(/^malformed [^\p{Cc}]+$/u);
      }
      for (const oid of oids) expect(oid).toMatch(/^[0-9a-f]{40}$/);
    }),
    runs(1000),
  );
});
