import { Advice } from '../base/messages.js';
import { remoteOf } from '../git/repository.js';
import type { CommandContext } from './command-context.js';
import { shellLine } from './shell.js';

/** Builds the SSH or REST commands that an admin can send to a running Gerrit from this host, as lists of words. */
export interface GerritAccess {
  flush(cache: string): string[];
  reindex(accounts: (number | 'ID')[]): string[][];
  setMember(group: string, account: number | string, isRemoval?: boolean): string[];
  activate(account: number): string[];
  /** Only succeeds for an administrator. Absent for SSH. */
  probe?: string[];
}

function bySsh(host: string, port: string | undefined): GerritAccess {
  // If the URL has no port, ssh takes the one in ssh_config, as it does for git.
  const ssh = (...words: string[]): string[] => ['ssh', ...(port ? ['-p', port] : []), host, 'gerrit', ...words];
  return {
    flush: (cache) => ssh('flush-caches', '--cache', cache),
    reindex: () => [ssh('index', 'start', 'accounts', '--force')],
    setMember: (group, account, isRemoval) =>
      ssh('set-members', isRemoval ? '--remove' : '--add', String(account), group),
    activate: (account) => ssh('set-account', '--active', String(account)),
  };
}

function byRest(url: string): GerritAccess {
  const curl = ['curl', '-fsS', '--netrc'];
  const call = (method: string, path: string): string[] => [...curl, '-X', method, `${url}/a/${path}`];
  return {
    flush: (cache) => call('POST', `config/server/caches/${cache}/flush`),
    reindex: (accounts) => accounts.map((account) => call('POST', `accounts/${account}/index`)),
    setMember: (group, account, isRemoval) => call(isRemoval ? 'DELETE' : 'PUT', `groups/${group}/members/${account}`),
    activate: (account) => call('PUT', `accounts/${account}/active`),
    probe: call('GET', 'accounts/self/capabilities/administrateServer'),
  };
}

/** A step after an edit, whose requests to Gerrit idguard can also send itself. */
export class GerritStep extends Advice {
  /** `forMany` is one command that stands for all the requests. */
  constructor(
    text: string,
    readonly requests: string[][],
    forMany?: string,
  ) {
    super(text, ...(forMany ? [forMany] : requests.map(shellLine)));
  }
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
  return url && /^https?:\/\//i.test(url) ? byRest(url) : undefined;
}

/** The URL that lists an account's changes. Changes are stored in their projects, which idguard does not read. */
export function changesUrl(site: CommandContext, account: number): string | undefined {
  const url = webUrl(site);
  return url && `${url}/q/owner:${account}`;
}

/** Adds the command that activates the account to `text`. */
export function activationAdvice(text: string, access: GerritAccess | undefined, account: number): Advice {
  if (access) return new Advice(text, shellLine(access.activate(account)));
  return new Advice(`${text}. Use Gerrit's SSH command "set-account --active ${account}"`);
}
