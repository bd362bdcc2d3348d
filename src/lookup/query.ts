// Reads what an admin has in hand: a name, an account as Gerrit shows it, or a line of one of its logs.
import { CannotRun } from '../base/messages.js';
import { EXTERNAL_SCHEME } from '../gerrit/login/authenticate.js';

export interface Query {
  /** A login name, an external ID, an email address, an account number or a full name. */
  text?: string;
  /** The email address that the login sends, or that a commit has. */
  email?: string;
  accounts: number[];
}

/** The first pattern that matches says whom the text is about. docs/cannot-log-in.md lists the same messages. */
const FORMS = [
  /Email (?<email>\S+) is already assigned to account \d+; cannot create external ID (?<text>.+) with the same email/,
  /Cannot assign (?:external ID|user name) "(?<text>.+?)" to account/,
  /Cannot assign (?:external ID|user name) "(?<text>.+)"/,
  /Unable to associate external identity "(?<externalId>.+?)"/,
  /Authentication error, account (?<account>\d{1,10}) inactive/,
  /(?:Authentication )?failed for (?<text>.+?)(?: from \S+)?: /,
  /Claimed ID: \d+ is (?<text>\S+)/,
  /Unable to authenticate user "(?<text>.+?)"/,
  /Invalid config file .* refs\/users\/\d\d\/(?<account>\d{1,10})\b/,
  /(?<text>\S+) - AUTH FAILURE FROM /,
  /email address (?<text>\S+) is not registered in your account/,
  /(?:^|\s)a\/(?<account>\d{1,10})(?:\s|$)/,
  /^[^<>]*<(?<text>[^<>\s]+@[^<>\s]+)>\s*$/,
];

const NAMES_NOBODY =
  /Authentication error, account|Ignoring invalid external ID|Invalid id: |OAuth accounts disagree|^\[\d{4}-\d\d-\d\d/;

export function queryOf(given: Query): Query {
  const found = FORMS.map((form) => form.exec(given.text ?? '')?.groups).find(Boolean);
  if (!found && NAMES_NOBODY.test(given.text ?? ''))
    throw new CannotRun(
      'this line of the log does not say whose login failed. Look up the name that the person types. If nobody has complained, run "idguard check"',
    );
  if (!found) return given;
  const { text, externalId, email = given.email, account } = found;
  const accounts = account ? [Number(account), ...given.accounts] : given.accounts;
  return { text: externalId ? EXTERNAL_SCHEME + externalId : text, email, accounts };
}
