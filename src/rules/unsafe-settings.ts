import { quote } from '../base/text.js';
import { AUTH_TYPES, type AuthSettings, defaultPolicy, type Hazard, hazardOf } from '../gerrit/login/auth-type.js';
import type { FaultDetails, Hint } from './rule.js';

const HARMS: Record<Hazard, string> = {
  'unknown-type': 'Gerrit does not start, because it does not know that type',
  'no-start': 'Gerrit does not start',
  'any-password':
    'Gerrit accepts any password for git and REST, even for administrators. The site is only safe if a proxy in front of it checks the passwords',
  'no-password': 'no password works for git and REST, not even an HTTP password',
};

function hintFor(hazard: Hazard, authType: string): Hint {
  if (hazard === 'unknown-type')
    return { text: `set auth.type to one of ${[...AUTH_TYPES.keys()].join(', ')}. The saml plugin needs HTTP` };
  const value = defaultPolicy(authType) === 'LDAP' ? 'LDAP' : 'HTTP';
  return { text: `set auth.gitBasicAuthPolicy to ${value}`, sets: { name: 'gitBasicAuthPolicy', value } };
}

export function unsafeSettings(settings: AuthSettings): FaultDetails | undefined {
  const hazard = hazardOf(settings);
  if (!hazard) return undefined;
  const { authType, httpPolicy } = settings;
  const policy = `auth.gitBasicAuthPolicy ${quote(httpPolicy)}${httpPolicy === defaultPolicy(authType) ? ' (the default)' : ''}`;
  const subject = `auth.type ${quote(authType)}${hazard === 'unknown-type' ? '' : ` and ${policy}`}`;
  const orElse =
    httpPolicy === 'OAUTH' && hazard === 'no-password'
      ? '. If no OAuth plugin is installed, Gerrit does not start'
      : '';
  return {
    notes: [],
    message: `with ${subject}, ${HARMS[hazard]}${orElse}`,
    fix: hintFor(hazard, authType),
    identity: `${authType} ${httpPolicy}`,
  };
}
