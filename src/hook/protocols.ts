import { CannotRun, quote } from '../base/messages.js';
import type { RefUpdate } from '../check/checked.js';
import type { HookKind } from '../site/settings/hook-kinds.js';

/** The input of a hook, in the same form for every kind of hook. Only Gerrit's hooks set `project`. */
export type HookRequest = { project?: string; uploader?: string } & (
  | { route: 'push' | 'watch'; updates: RefUpdate[] }
  | { route: 'commit' | 'review' | 'submit'; ref: string; commit: string }
);

// SHA-256 IDs are accepted here, so that a later error can say that SHA-256 repositories are not supported.
const OID = '(?:[0-9a-f]{40}|[0-9a-f]{64})';
const RECEIVE_LINE = {
  pattern: new RegExp(`^(?<oldOid>${OID}) (?<newOid>${OID}) (?<ref>[^\\x00-\\x20\\x7f]+)$`),
  expected: 'an old commit ID, a new commit ID and a ref',
};
// A line of pre-push starts with the local ref, which may contain spaces, so only the rest is matched.
const PUSH_LINE = {
  pattern: new RegExp(` (?<newOid>${OID}) (?<ref>[^ ]+) (?<oldOid>${OID})$`),
  expected: 'a local ref and commit ID, and a remote ref and commit ID',
};

function malformed(kind: HookKind, expected: string, got: string): CannotRun {
  return new CannotRun(`malformed ${kind} input: expected ${expected}, got ${quote(got)}`);
}

function parseLine(kind: HookKind, line: string): RefUpdate {
  const { pattern, expected } = kind === 'pre-push' ? PUSH_LINE : RECEIVE_LINE;
  const { ref, oldOid, newOid } = pattern.exec(line)?.groups ?? {};
  if (!oldOid || !newOid || !ref) throw malformed(kind, expected, line);
  return { ref, oldOid, newOid };
}

/** Gerrit passes `--name value` pairs. A value may be empty, or look like an option. */
function parseGerritArguments(kind: HookKind, args: readonly string[]): HookRequest {
  const values = new Map<string, string>();
  for (let index = 0; index < args.length; index += 2) {
    const [name = '', value] = args.slice(index, index + 2);
    if (!name.startsWith('--') || value === undefined) throw malformed(kind, '--name value', name);
    values.set(name, value);
  }
  const required = (name: string): string => {
    const value = values.get(name);
    if (!value) throw new CannotRun(`malformed ${kind} input: ${name} is missing`);
    return value;
  };
  const oid = (name: string): string => {
    if (!new RegExp(`^${OID}$`).test(required(name)))
      throw malformed(kind, `an object ID after ${name}`, required(name));
    return required(name);
  };

  const sender = { project: required('--project'), uploader: values.get('--uploader') ?? values.get('--submitter') };
  if (kind === 'submit') return { ...sender, route: 'submit', ref: required('--branch'), commit: oid('--commit') };
  const ref = required('--refname');
  if (kind === 'commit-received')
    return { ...sender, route: values.get('--cmdref') === ref ? 'commit' : 'review', ref, commit: oid('--newrev') };
  const updates = [{ ref, oldOid: oid('--oldrev'), newOid: oid('--newrev') }];
  return { ...sender, route: kind === 'ref-update' ? 'push' : 'watch', updates };
}

export const readsInput = (kind: HookKind): boolean => kind === 'pre-receive' || kind === 'pre-push';

export function parseHookRequest(kind: HookKind, args: readonly string[], input: string): HookRequest {
  if (kind === 'pre-receive' && args.length > 0)
    throw malformed(kind, 'no arguments (options go before the word "hook")', args.join(' '));
  if (kind !== 'update' && !readsInput(kind)) return parseGerritArguments(kind, args);
  const lines = kind === 'update' ? [[...args.slice(1), args[0]].join(' ')] : input.split('\n').filter(Boolean);
  return { route: 'push', updates: lines.map((line) => parseLine(kind, line)) };
}
