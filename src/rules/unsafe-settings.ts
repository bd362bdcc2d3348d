import { compact } from 'es-toolkit';
import { listAll, quote } from '../base/messages.js';
import { OAUTH_PLUGIN } from '../gerrit/login/providers.js';
import { AUTH_TYPES, defaultPolicy, type Hazard, hazardOf, type LoginSettings } from '../gerrit/login/settings.js';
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
  return { text: `set auth.gitBasicAuthPolicy to ${value}`, setting: { name: 'gitBasicAuthPolicy', value } };
}

function passwordPolicyFault(settings: LoginSettings): FaultDetails | undefined {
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
    message: `with ${subject}, ${HARMS[hazard]}${orElse}`,
    fix: hintFor(hazard, authType),
    identity: `${authType} ${httpPolicy}`,
    isError: hazard === 'any-password',
  };
}

/** Only a site with logins by header, and without the saml plugin, is sure to have a proxy that can check passwords. */
function trustedContainerFault({ trustsContainer, authType, web, saml }: LoginSettings): FaultDetails | undefined {
  if (!trustsContainer || (web === 'header' && !saml)) return undefined;
  const subject = saml ? 'the saml plugin' : `auth.type ${quote(authType)}`;
  return {
    message: `with auth.trustContainerAuth, Gerrit checks no password for git and REST, and relies on a proxy to do so. With ${subject} there is usually no such proxy, so ${saml ? 'passwords stop working' : 'any password logs in, even as an administrator'}`,
    fix: { text: 'turn auth.trustContainerAuth off', setting: { name: 'trustContainerAuth', value: 'false' } },
    identity: `trustContainerAuth ${saml ? 'saml' : authType}`,
    isError: !saml,
  };
}

function webLoginFaults(settings: LoginSettings): (FaultDetails | false | undefined)[] {
  const { authType, isLoginHeaderExposed, providers, hasOtherOAuthPlugin } = settings;
  const lacksProvider = authType === 'OAUTH' && providers.length === 0 && !hasOtherOAuthPlugin;
  return [
    authType === 'DEVELOPMENT_BECOME_ANY_ACCOUNT' && {
      message: `with auth.type ${authType}, anybody can log in as anybody, even as an administrator`,
      fix: { text: 'choose another auth.type' },
      identity: authType,
      isError: true,
    },
    isLoginHeaderExposed && {
      message:
        'Gerrit believes the login header of any client that reaches its port, and httpd.listenUrl is not a loopback address. Unless a firewall admits only your proxy, anybody can log in as anybody',
      fix: {
        text: "listen on 127.0.0.1, or set auth.httpTrustedProxyNetworks to your proxy's address if your Gerrit has that setting",
      },
      identity: 'listenUrl',
      dependsOnNetwork: true,
    },
    lacksProvider && {
      message: 'with auth.type OAUTH, Gerrit does not start, because no provider has a client-id',
      fix: {
        text: `set client-id in a section such as [plugin "${OAUTH_PLUGIN}-keycloak-oauth"]. The section's name always starts with ${OAUTH_PLUGIN}, whatever the jar is called`,
      },
      identity: 'no provider',
    },
  ];
}

function samlFaults({ saml }: LoginSettings): (FaultDetails | false)[] {
  if (!saml) return [];
  const harm = 'the saml plugin keeps Gerrit from starting, because';
  const headers = listAll(saml.badHeaders.map((name) => `auth.${name}`));
  return [
    saml.hasDisplayNameHeader && {
      message: `${harm} auth.httpDisplaynameHeader is set`,
      fix: { text: 'remove that setting', setting: { name: 'httpDisplaynameHeader', value: undefined } },
      identity: 'saml display name',
    },
    saml.badHeaders.length > 0 && {
      message: `${harm} each of its three headers needs a name of its own. Missing or repeated: ${headers}`,
      fix: { text: 'give auth.httpHeader, auth.httpEmailHeader and auth.httpExternalIdHeader three different values' },
      identity: 'saml headers',
    },
    !saml.hasMetadataPath && {
      message: `${harm} saml.metadataPath is not set`,
      fix: { text: "set saml.metadataPath to the address or the file of your provider's SAML metadata" },
      identity: 'saml metadata',
    },
    !saml.hasModule && {
      message: `${harm} its module is not installed`,
      fix: { text: 'add com.googlesource.gerrit.plugins.saml.Module to gerrit.installModule' },
      identity: 'saml module',
    },
  ];
}

/** `isError` is set for settings that let anybody in, which are an error even if the site already has them. */
export const unsafeSettings = (settings: LoginSettings): FaultDetails[] =>
  compact([
    passwordPolicyFault(settings),
    trustedContainerFault(settings),
    ...webLoginFaults(settings),
    ...samlFaults(settings),
  ]);
