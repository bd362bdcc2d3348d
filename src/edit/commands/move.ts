import { listSome, show } from '../../base/messages.js';
import { accountOption, type EditDefinition, EXAMPLE_SITE } from './command.js';
import { notesWithKeys, noticeIfInactive, reassign, requireAccount } from './keys.js';

export const MOVE: EditDefinition<'move'> = {
  help: {
    summary: 'move external IDs to another account',
    examples: [`move keycloak-oauth:kim --to 1000042 ${EXAMPLE_SITE}`],
    description: 'Moves external IDs, with their email addresses, to another account.',
    loses: 'Logins with these external IDs no longer lead to the old account, which may be left without any login.',
  },
  operands: ['<external-ids...>'],
  options: [accountOption('the number of the account that gets them', 'to')],
  parse: (keys, options) => ({ kind: 'move', keys, account: options.account('to') }),
  summary: ({ keys, account }) => `Move ${listSome(keys, show, 3)} to account ${account}`,
  apply(draft, { keys, account }) {
    requireAccount(draft, account);
    for (const note of notesWithKeys(draft, keys)) reassign(draft, note, account);
    noticeIfInactive(draft, account);
  },
};
