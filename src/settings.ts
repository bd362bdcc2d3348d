import { resolve } from 'node:path';
import { CannotRun } from './errors.js';
import { parseBoolean } from './gerrit/config-values.js';
import { DEFAULT_MODE, MODES, type Mode } from './gerrit/mode.js';
import type { Site } from './gerrit/site.js';
import { topDirectory } from './git/location.js';
import type { Repository } from './git/reader.js';
import { defaultLevel, LEVELS, type Level, RULE_NAMES, type RuleName } from './rules/table.js';
import { quote } from './text.js';

export interface Setting<T> {
  value: T;
  /** `flag`, `git config`, `default`, or the path of a gerrit.config. */
  source: string;
}

export interface Settings {
  mode: Setting<Mode>;
  allUsers: Setting<string | undefined>;
  enforce: Setting<boolean>;
  commits: Setting<'each' | 'tip'>;
  rules: Record<RuleName, Setting<Level>>;
}

export interface Overrides {
  mode?: Mode;
  allUsers?: string;
}

const KNOWN_KEYS = ['mode', 'allusers', 'enforce', 'commits', ...RULE_NAMES.map((rule) => `rule.${rule}`)];

export function readSettings({ config, location }: Repository, site: Site | undefined, flags: Overrides): Settings {
  const refuse = (complaint: string): never => {
    throw new CannotRun(`bad setting in the git config of ${location.gitDir}: ${complaint}`);
  };
  for (const key of config.keys()) {
    if (key.startsWith('idguard.') && !KNOWN_KEYS.includes(key.slice('idguard.'.length))) {
      refuse(`${quote(key)} is no setting or rule of idguard`);
    }
  }

  function configured<T>(
    name: string,
    expected: string,
    parse: (text: string) => T | undefined,
  ): Setting<T> | undefined {
    const text = config.get(`idguard.${name}`.toLowerCase());
    if (text === undefined) return undefined;
    return {
      value: parse(text) ?? refuse(`idguard.${name} is ${quote(text)}; expected ${expected}`),
      source: 'git config',
    };
  }
  const oneOf = <T extends string>(name: string, choices: readonly T[]): Setting<T> | undefined =>
    configured(name, choices.join(' or '), (text) => choices.find((choice) => choice === text.toLowerCase()));
  const flag = <T>(value: T | undefined): Setting<T> | undefined =>
    value === undefined ? undefined : { value, source: 'flag' };
  const byDefault = <T>(value: T): Setting<T> => ({ value, source: 'default' });

  if (flags.mode !== undefined && !MODES.includes(flags.mode)) {
    throw new CannotRun(`the mode is ${quote(String(flags.mode))}; expected ${MODES.join(' or ')}`);
  }
  const mode =
    flag(flags.mode) ??
    oneOf('mode', MODES) ??
    (site ? { value: site.mode, source: site.configPath } : byDefault(DEFAULT_MODE));
  const rules = RULE_NAMES.map((rule) => [
    rule,
    oneOf(`rule.${rule}`, LEVELS) ?? byDefault(defaultLevel(rule, mode.value)),
  ]);
  return {
    mode,
    allUsers:
      flag(flags.allUsers && resolve(flags.allUsers)) ??
      configured('allUsers', 'a directory', (text) => (text ? resolve(topDirectory(location), text) : undefined)) ??
      byDefault(undefined),
    enforce:
      configured('enforce', 'true or false', (text) => (text ? parseBoolean(text) : undefined)) ?? byDefault(true),
    commits: oneOf('commits', ['each', 'tip'] as const) ?? byDefault('each'),
    rules: Object.fromEntries(rules),
  };
}
