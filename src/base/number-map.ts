const FREE = -(2 ** 31);

/** A hash map of 32-bit integers. With a million entries, a lookup in a Map takes several times as long. */
export class NumberMap {
  /** Each slot is a value followed by its key. If a key's slot is taken, the key uses the next free one. */
  private pairs = new Int32Array(256).fill(FREE);
  private size = 0;

  get(key: number): number | undefined {
    const value = this.pairs[this.placeOf(key)];
    return value === FREE ? undefined : value;
  }

  /** The value must not be -(2 ** 31), which marks a free slot. */
  set(key: number, value: number): void {
    const slot = this.placeOf(key);
    const { pairs } = this;
    if (pairs[slot] === FREE) this.size++;
    pairs[slot] = value;
    pairs[slot + 1] = key;
    if (3 * this.size > pairs.length) this.grow();
  }

  private placeOf(key: number): number {
    const { pairs } = this;
    let slot = (Math.imul(key, 0x9e3779b1) >>> (Math.clz32(pairs.length) + 2)) * 2;
    while (pairs[slot] !== FREE && pairs[slot + 1] !== key) slot = (slot + 2) & (pairs.length - 1);
    return slot;
  }

  private grow(): void {
    const old = this.pairs;
    [this.pairs, this.size] = [new Int32Array(2 * old.length).fill(FREE), 0];
    for (let slot = 0; slot < old.length; slot += 2)
      if (old[slot] !== FREE) this.set(old[slot + 1] as number, old[slot] as number);
  }
}

const CASE_BIT = 0x20;
const SPACE = 0x20;

/** Calculates FNV-1a, ignoring spaces and the case of ASCII letters. The result is mixed to spread its high bits. */
export function hashOfText(seed: number, text: string, start = 0): number {
  let value = seed;
  for (let place = start; place < text.length; place++) {
    const code = text.charCodeAt(place);
    if (code > SPACE) value = Math.imul(value ^ (code > 0x7f ? code : code | CASE_BIT), 0x01000193);
  }
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  return value ^ (value >>> 13);
}
