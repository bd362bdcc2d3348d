// What each provider of the oauth plugin sends, according to the plugin's source (stable-3.14). docs/reference.md has the
// same table.

export const OAUTH_PLUGIN = 'gerrit-oauth-provider';

export interface ProviderFacts {
  /** The provider's name for a person to read. */
  title: string;
  /** The scheme of its external IDs, if that is not the last part of its section's name. */
  scheme?: string;
  /** What follows the colon. An `id` is the field of that name in the provider's own user list. */
  keyFrom: 'username' | 'email' | 'id' | 'other';
  /** `keyFrom` in words, for messages. */
  keyDescription: string;
  /** True if it converts usernames and email addresses to lower case. */
  lowerCases?: boolean;
  /** A login fails if the person has no value for one of these. */
  requires?: ('email' | 'name')[];
  /** True if it reads `link-to-existing-gerrit-accounts`. */
  readsLinkOption?: boolean;
}

const NUMERIC_ID = { keyFrom: 'id', keyDescription: "the user's numeric ID" } as const;
const SUBJECT = { keyFrom: 'other', keyDescription: 'the "sub" claim' } as const;
const USERNAME = { keyFrom: 'username', keyDescription: 'the username' } as const;

/** Keyed by the last part of the name of the provider's section in gerrit.config. */
export const PROVIDERS = new Map<string, ProviderFacts>([
  ['airvantage-oauth', { title: 'AirVantage', keyFrom: 'other', keyDescription: "the user's uid" }],
  ['auth0-oauth', { title: 'Auth0', ...SUBJECT }],
  ['authentik-oauth', { title: 'Authentik', ...SUBJECT, readsLinkOption: true }],
  ['azure-oauth', { title: 'Azure', keyFrom: 'id', keyDescription: "the user's object ID" }],
  ['bitbucket-oauth', { title: 'Bitbucket', ...USERNAME }],
  ['cas-oauth', { title: 'CAS', keyFrom: 'other', keyDescription: 'the "id" of the profile' }],
  ['cognito-oauth', { title: 'Cognito', ...SUBJECT, readsLinkOption: true }],
  ['dex-oauth', { title: 'Dex', keyFrom: 'email', keyDescription: 'the email address', requires: ['email', 'name'] }],
  ['discovery-oauth', { title: 'OpenID discovery', ...SUBJECT }],
  ['facebook-oauth', { title: 'Facebook', ...NUMERIC_ID }],
  ['github-oauth', { title: 'GitHub', ...NUMERIC_ID }],
  ['gitlab-oauth', { title: 'GitLab', ...NUMERIC_ID }],
  ['google-oauth', { title: 'Google', ...NUMERIC_ID }],
  ['keycloak-oauth', { title: 'Keycloak', ...USERNAME, lowerCases: true, requires: ['email', 'name'] }],
  ['lemonldap-oauth', { title: 'LemonLDAP', scheme: 'llng-oauth', ...SUBJECT }],
  ['phabricator-oauth', { title: 'Phabricator', keyFrom: 'other', keyDescription: "the user's PHID" }],
  ['sapias-oauth', { title: 'SAP IAS', ...SUBJECT, readsLinkOption: true }],
  ['tuleap-oauth', { title: 'Tuleap', ...SUBJECT }],
]);

export const KEYCLOAK_SCHEME = 'keycloak-oauth';

const BY_SCHEME = new Map([...PROVIDERS].map(([name, facts]) => [facts.scheme ?? name, facts]));

/** Returns the provider that uses this key's scheme. */
export const providerOfKey = (key: string): ProviderFacts | undefined => BY_SCHEME.get(key.slice(0, key.indexOf(':')));
