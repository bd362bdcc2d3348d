/** The lines of a file that may be too large for one string, each with the offset of its start. */
export function* linesOf(bytes: Buffer): Generator<{ text: string; offset: number }> {
  const lineEnd = bytes.includes('\n') ? 0x0a : 0x0d;
  for (let offset = 0; offset < bytes.length; ) {
    const found = bytes.indexOf(lineEnd, offset);
    const end = found < 0 ? bytes.length : found;
    yield { text: bytes.toString('utf8', offset, end > offset && bytes[end - 1] === 0x0d ? end - 1 : end), offset };
    offset = end + 1;
  }
}
