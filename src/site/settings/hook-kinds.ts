/** Each hook of Gerrit's plugin, with the setting under `[hooks]` that renames it. */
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

/** `idguard status` sets this variable. A hook then only proves that it can run, tells its mode, and never accepts. */
export const PROBE_VARIABLE = 'IDGUARD_PROBE';
export const PROBE_ANSWER = 'idguard is running, version ';

/** Stands before the kind of a hook that only records. */
export const REPLICA_FLAG = '--replica';
