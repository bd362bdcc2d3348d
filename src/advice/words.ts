import type { Command } from './edit.js';

type OptionValue = string | number | number[] | true | undefined;

/** No value can pass for an option. */
function words(name: string, operands: string[], options: Record<string, OptionValue> = {}): string[] {
  const flags = Object.entries(options).flatMap(([option, values]) =>
    [values ?? []].flat().flatMap((value) => {
      if (value === true) return `--${option}`;
      return String(value).startsWith('-') ? `--${option}=${value}` : [`--${option}`, String(value)];
    }),
  );
  return operands.some((word) => word.startsWith('-'))
    ? [name, ...flags, '--', ...operands]
    : [name, ...operands, ...flags];
}

/** What follows `idguard`, in a shell or on a line of a plan. */
export function wordsOf(command: Command): string[] {
  const { kind } = command;
  switch (kind) {
    case 'fix':
      return [kind];
    case 'migrate':
    case 'plan':
      return words(kind, [], { to: command.to });
    case 'add':
      return words(kind, [command.key], { account: command.account, email: command.email });
    case 'move':
      return words(kind, command.keys, { to: command.account });
    case 'merge':
      return words(kind, [String(command.account)], { into: command.into });
    case 'rename':
      return words(kind, [command.from, command.to], { account: command.account });
    case 'rename-entry':
      return words('rename', [command.from, command.to], { entry: true });
    case 'remove':
      return words(kind, command.keys, { account: command.accounts });
    case 'remove-email':
      return words('remove', [], { email: command.email, account: command.account });
    case 'remove-password':
      return words('remove', [], { password: true, account: command.account });
    case 'remove-path':
      return words('remove', [], { path: command.path });
    case 'register':
      return words(kind, [command.name], { creator: command.creator, owner: command.owner });
    case 'unregister':
      return words(kind, [command.name]);
    case 'check':
      return words(kind, [], { rule: command.rule, rev: command.rev, since: command.since });
    case 'undo':
      return words(kind, [command.commit.slice(0, 12)]);
  }
}
