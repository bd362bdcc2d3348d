type OptionValue = string | number | true | undefined;

/** The words of an idguard command, in which no value can pass for an option. */
export function commandWords(
  name: string,
  operands: string[] = [],
  options: Record<string, OptionValue> = {},
): string[] {
  const flags = Object.entries(options).flatMap(([option, value]) => {
    if (value === undefined) return [];
    if (value === true) return `--${option}`;
    return String(value).startsWith('-') ? `--${option}=${value}` : [`--${option}`, String(value)];
  });
  return operands.some((word) => word.startsWith('-'))
    ? [name, ...flags, '--', ...operands]
    : [name, ...operands, ...flags];
}
