import { distinct } from '../../base/collections.js';
import { show } from '../../base/messages.js';
import { formatExternalId } from '../../gerrit/external-id.js';
import { emailOfMailtoKey, isLoginKey } from '../../gerrit/key.js';
import { accountOption, type EditDefinition, EXAMPLE_SITE } from './command.js';
import { noticeIfInactive, requireAccount, requireAllowedKey, requireValidText, spelledForSite } from './keys.js';

export const ADD: EditDefinition<'add'> = {
  help: {
    summary: 'add an external ID to an account',
    examples: [`add keycloak-oauth:kim --account 1000042 ${EXAMPLE_SITE}`],
    description: 'Adds an external ID. Whoever logs in with it gets into that account.',
  },
  operands: ['<external-id>'],
  options: [
    accountOption('the number of the account that gets the external ID'),
    { name: 'email', value: '<address>', description: 'the email address to store with it' },
  ],
  parse([key = ''], options) {
    const edit = { kind: 'add', key, account: options.account(), email: options.optional('email') } as const;
    for (const text of distinct([key, edit.email ?? emailOfMailtoKey(key)])) requireValidText(text);
    return edit;
  },
  summary: ({ key, account }) => `Add ${show(key)} to account ${account}`,
  apply(draft, { key, account, email = emailOfMailtoKey(key) }) {
    requireAccount(draft, account);
    const written = spelledForSite(draft, key);
    requireAllowedKey(written);
    draft.add('add', draft.newNote(formatExternalId(written, account, email)));
    if (isLoginKey(key)) noticeIfInactive(draft, account);
  },
};
