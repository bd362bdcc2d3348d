// This folder reads the settings: idguard's own from the git config (this file), and Gerrit's from gerrit.config and
// secure.config.

import { resolve } from 'node:path';
import { CannotRun, quote } from '../../base/messages.js';
import { parseBoolean } from '../../config/values.js';
import { DEFAULT_MODE, MODES, type Mode } from '../../gerrit/key.js';
import { topDirectory } from '../../git/location.js';
import type { Repository } from '../../git/repository.js';
import { RULE_NAMES, type RuleName } from '../../rules/names.js';
import { LEVELS, type Level, RULES } from '../../rules/table.js';
import type { GerritSettings } from './gerrit-settings.js';

export interface ValueWithSource<T> {
  value: T;
  /** `flag`, `git config`, `default`, or the path of a file of the Gerrit site. */
  source: string;
}

export interface Settings {
  mode: ValueWithSource<Mode>;
  /** The value of idguard.mode, even if it does not decide the mode. */
  savedMode: Mode | undefined;
  allUsers: ValueWithSource<string | undefined>;
  enforce: ValueWithSource<boolean>;
  commits: ValueWithSource<'each' | 'tip'>;
  log: ValueWithSource<string | undefined>;
  rules: Record<RuleName, ValueWithSource<Level>>;
}

export interface Overrides {
  mode?: Mode;
  allUsers?: string;
  /** A gerrit.config to use instead of the site's own. Its mode takes precedence over idguard.mode. */
  gerritConfig?: string;
  /** Turns all other rules off. */
  onlyRules?: RuleName[];
}

const KNOWN_KEYS = ['mode', 'allusers', 'enforce', 'commits', 'log', ...RULE_NAMES.map((rule) => `rule.${rule}`)];

/** `isServed` is true for a Gerrit site's own repository, whose mode is always that of gerrit.config. */
export function readSettings(
  { config, location }: Repository,
  gerrit: GerritSettings | undefined,
  flags: Overrides,
  isServed: boolean,
): Settings {
  const refuse = (complaint: string): never => {
    throw new CannotRun(`bad setting in the git config of ${location.gitDir}: ${complaint}`);
  };
  for (const key of config.keys()) {
    if (key.startsWith('idguard.') && !KNOWN_KEYS.includes(key.slice('idguard.'.length))) {
      refuse(`idguard has no setting or rule ${quote(key)}`);
    }
  }

  function configured<T>(
    name: string,
    expected: string,
    parse: (text: string) => T | undefined,
  ): ValueWithSource<T> | undefined {
    const text = config.get(`idguard.${name}`.toLowerCase());
    if (text === undefined) return undefined;
    return {
      value: parse(text) ?? refuse(`idguard.${name} is ${quote(text)}; expected ${expected}`),
      source: 'git config',
    };
  }
  const oneOf = <T extends string>(name: string, choices: readonly T[]): ValueWithSource<T> | undefined =>
    configured(name, choices.join(' or '), (text) => choices.find((choice) => choice === text.toLowerCase()));
  const flag = <T>(value: T | undefined): ValueWithSource<T> | undefined =>
    value === undefined ? undefined : { value, source: 'flag' };
  const byDefault = <T>(value: T): ValueWithSource<T> => ({ value, source: 'default' });

  if (flags.mode !== undefined && !MODES.includes(flags.mode)) {
    throw new CannotRun(`the mode is ${quote(String(flags.mode))}; expected ${MODES.join(' or ')}`);
  }
  const ownMode = oneOf('mode', MODES);
  const gerritsMode = gerrit && { value: gerrit.mode, source: gerrit.modeSource };
  const mode =
    flag(flags.mode) ??
    (flags.gerritConfig || isServed ? gerritsMode : (ownMode ?? gerritsMode)) ??
    byDefault(DEFAULT_MODE);
  const levelOf = (rule: RuleName): ValueWithSource<Level> => {
    const { level, isOffByDefault } = RULES[rule];
    const defaultLevel = byDefault(
      typeof level === 'string' ? level : level({ mode: mode.value, hasGerritConfig: !!gerrit }),
    );
    const chosen = oneOf(`rule.${rule}`, LEVELS) ?? (isOffByDefault ? byDefault('off' as const) : defaultLevel);
    if (flags.onlyRules?.includes(rule) === false) return { value: 'off', source: 'flag' };
    return flags.onlyRules && chosen.value === 'off' ? defaultLevel : chosen;
  };
  const path = (name: string, expected: string): ValueWithSource<string> | undefined =>
    configured(name, expected, (text) => (text ? resolve(topDirectory(location), text) : undefined));
  return {
    mode,
    savedMode: ownMode?.value,
    allUsers:
      flag(flags.allUsers && resolve(flags.allUsers)) ?? path('allUsers', 'a directory') ?? byDefault(undefined),
    enforce:
      configured('enforce', 'true or false', (text) => (text ? parseBoolean(text) : undefined)) ?? byDefault(true),
    commits: oneOf('commits', ['each', 'tip'] as const) ?? byDefault('each'),
    log: path('log', 'a file') ?? byDefault(undefined),
    rules: Object.fromEntries(RULE_NAMES.map((rule) => [rule, levelOf(rule)])) as Settings['rules'],
  };
}
