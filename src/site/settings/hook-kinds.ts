/** Each hook of Gerrit's hooks plugin, with the setting under `[hooks]` that changes its file name. */
export const GERRIT_HOOK_SETTINGS = {
  'ref-update': 'refUpdateHook',
  'commit-received': 'commitReceivedHook',
  submit: 'submitHook',
  'ref-updated': 'refUpdatedHook',
} as const;

export type GerritHook = keyof typeof GERRIT_HOOK_SETTINGS;
export const GERRIT_HOOKS = Object.keys(GERRIT_HOOK_SETTINGS) as GerritHook[];
export const GIT_HOOKS = ['pre-receive', 'update', 'pre-push'] as const;
export const HOOK_KINDS = [...GIT_HOOKS, ...GERRIT_HOOKS] as const;

export type GitHook = (typeof GIT_HOOKS)[number];
export type HookKind = (typeof HOOK_KINDS)[number];

/** `idguard status` sets this variable to test a hook. The hook then prints its version and mode, and never accepts. */
export const PROBE_VARIABLE = 'IDGUARD_PROBE';
export const PROBE_ANSWER = 'idguard is running, version ';

/** On a replica, this flag comes before the hook's kind. The hook then only records, and rejects nothing. */
export const REPLICA_FLAG = '--replica';
