// Accepts the same IP addresses as Commons Validator 1.6, including its quirks.

const IPV6_GROUPS = 8;

function isIpv4(text: string): boolean {
  const octets = text.split('.');
  return octets.length === 4 && octets.every((octet) => /^(0|[1-9]\d{0,2})$/.test(octet) && Number(octet) <= 255);
}

/** Java's `split` drops empty strings at the end. */
function splitAsJava(text: string, separator: string): string[] {
  const parts = text.split(separator);
  while (text !== '' && parts.at(-1) === '') parts.pop();
  return parts;
}

// The validator parses each group with Integer.parseInt, which accepts a sign.
const isHexGroup = (group: string): boolean => group.length <= 4 && /^(\+?[0-9a-f]+|-0+)$/i.test(group);

function isIpv6(address: string): boolean {
  const isCompressed = address.includes('::');
  if (address.indexOf('::') !== address.lastIndexOf('::') || /^:(?!:)|(?<!:):$/.test(address)) return false;
  const groups = splitAsJava(address, ':');
  if (address.endsWith('::')) groups.push('');
  else if (address.startsWith('::')) groups.shift();
  if (groups.length > IPV6_GROUPS) return false;

  const endsInIpv4 = isIpv4(groups.at(-1) ?? '');
  const hexGroups = endsInIpv4 ? groups.slice(0, -1) : groups;
  const width = groups.length + (endsInIpv4 ? 1 : 0);
  if (!hexGroups.every((group) => group === '' || isHexGroup(group))) return false;
  return width === IPV6_GROUPS || (width < IPV6_GROUPS && isCompressed);
}

export const isIpAddress = (text: string): boolean => isIpv4(text) || isIpv6(text);
