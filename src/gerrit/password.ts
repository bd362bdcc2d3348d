const SALT_BYTES = 16;

/** Returns the decoded length, or undefined for invalid base64. As in Guava, padding is optional and of any length. */
function decodedLength(text: string): number | undefined {
  const digits = /^([A-Za-z0-9+/]*)=*$/.exec(text)?.[1]?.length;
  return digits === undefined || digits % 4 === 1 ? undefined : Math.floor((digits * 3) / 4);
}

/** Returns why Gerrit cannot decode a stored password, if it cannot. The text never quotes the password. */
export function passwordProblem(password: string): string | undefined {
  if (/^bcrypt0?:[4-9]:[A-Za-z0-9+/]{22}==:[A-Za-z0-9+/]{32}$/.test(password)) return undefined;
  const fields = password.split(':');
  const [algorithm, cost = '', salt = '', hash = ''] = fields;
  if (algorithm !== 'bcrypt' && algorithm !== 'bcrypt0') return 'it is not a bcrypt or bcrypt0 hash';
  if (fields.length !== 4) return `it has ${fields.length} colon-separated fields instead of 4`;
  if (!/^\d+$/.test(cost) || Number(cost) < 4 || Number(cost) > 31) return 'its cost is not a number from 4 to 31';
  if (decodedLength(salt) !== SALT_BYTES) return `its salt is not ${SALT_BYTES} bytes in base64`;
  return decodedLength(hash) === undefined ? 'its hash is not base64' : undefined;
}
