import { GERRIT_HOOKS } from '../gerrit/site.js';

export const GIT_HOOKS = ['pre-receive', 'update', 'pre-push'] as const;
export const HOOK_KINDS = [...GIT_HOOKS, ...GERRIT_HOOKS] as const;

export type GitHook = (typeof GIT_HOOKS)[number];
export type HookKind = (typeof HOOK_KINDS)[number];

/** `idguard status` sets this variable. A hook then only proves that it can run, and never accepts. */
export const PROBE_VARIABLE = 'IDGUARD_PROBE';
export const PROBE_ANSWER = 'idguard is running, version ';
