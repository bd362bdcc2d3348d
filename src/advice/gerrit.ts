import { Advice } from '../base/messages.js';
import { remoteOf } from '../git/repository.js';
import type { CommandContext } from './command-context.js';
import { shellLine, shellWord } from './shell.js';

/** Builds the SSH or REST commands that an admin can send to a running Gerrit from this host. */
export interface GerritAccess {
  flush(cache: string): string;
  /** `list` is a file with the same accounts, if there are too many for a command each. */
  reindex(accounts: number[], list: string | undefined): string[];
  addMember(group: string, account: number | string): string;
  activate(account: number): string;
  deactivate(account: number): string;
}

function bySsh(host: string, port: string | undefined): GerritAccess {
  // If the URL has no port, ssh takes the one in ssh_config, as it does for git.
  const ssh = (...words: string[]): string =>
    shellLine(['ssh', ...(port ? ['-p', port] : []), host, 'gerrit', ...words]);
  return {
    flush: (cache) => ssh('flush-caches', '--cache', cache),
    reindex: () => [ssh('index', 'start', 'accounts', '--force')],
    addMember: (group, account) => ssh('set-members', '--add', String(account), group),
    activate: (account) => ssh('set-account', '--active', String(account)),
    deactivate: (account) => ssh('set-account', '--inactive', String(account)),
  };
}

function byRest(url: string): GerritAccess {
  const call = (method: string, path: string): string =>
    shellLine(['curl', '-fsS', '--netrc', '-X', method, `${url}/a/${path}`]);
  const reindex = (account: number | string): string => call('POST', `accounts/${account}/index`);
  return {
    flush: (cache) => call('POST', `config/server/caches/${cache}/flush`),
    reindex: (accounts, list) => (list ? [`xargs -I ID ${reindex('ID')} <${shellWord(list)}`] : accounts.map(reindex)),
    addMember: (group, account) => call('PUT', `groups/${group}/members/${account}`),
    activate: (account) => call('PUT', `accounts/${account}/active`),
    deactivate: (account) => call('DELETE', `accounts/${account}/active`),
  };
}

export const remoteUrl = ({ repository }: CommandContext): string | undefined =>
  repository.config.get(`remote.${remoteOf(repository)}.url`);

const cloneUrl = (site: CommandContext): string => (site.isClone ? (remoteUrl(site) ?? '') : '');

/** Gerrit's address on the web, without a final slash. */
function webUrl(site: CommandContext): string | undefined {
  // A password in the remote's address is left out.
  const [, scheme, address] = /^(https?:\/\/)(?:[^/]*@)?(.*?)(?:\/a)?\/[^/]+\/?$/.exec(cloneUrl(site)) ?? [];
  const url = address ? scheme + address : (site.gerrit ?? site.config)?.get('gerrit', 'canonicalWebUrl');
  return url?.replace(/\/$/, '') || undefined;
}

/** Returns undefined if neither a remote nor gerrit.config gives Gerrit's address. */
export function accessTo(site: CommandContext): GerritAccess | undefined {
  const [, host, port] = /^ssh:\/\/(\w[\w.@-]*)(?::(\d+))?\//.exec(cloneUrl(site)) ?? [];
  if (host) return bySsh(host, port);
  const url = webUrl(site);
  return url ? byRest(url) : undefined;
}

/** The URL that lists an account's changes. Changes are stored in their projects, which idguard does not read. */
export function changesUrl(site: CommandContext, account: number): string | undefined {
  const url = webUrl(site);
  return url && `${url}/q/owner:${account}`;
}

/** Adds the command that activates the account to `text`. */
export function activationAdvice(text: string, access: GerritAccess | undefined, account: number): Advice {
  if (access) return new Advice(text, access.activate(account));
  return new Advice(`${text}. Use Gerrit's SSH command "set-account --active ${account}"`);
}
