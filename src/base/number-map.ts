const FREE = -(2 ** 31);

/** A map of 32-bit integers. With a million entries, a Map takes several times as long to find one. */
export class NumberMap {
  /** Pairs of a value and a key. A key that finds its pair taken has the next free one. */
  private pairs = new Int32Array(256).fill(FREE);
  private size = 0;

  get(key: number): number | undefined {
    const value = this.pairs[this.placeOf(key)];
    return value === FREE ? undefined : value;
  }

  /** Any value but the lowest. */
  set(key: number, value: number): void {
    const [place, { pairs }] = [this.placeOf(key), this];
    if (pairs[place] === FREE) this.size++;
    pairs[place] = value;
    pairs[place + 1] = key;
    if (3 * this.size > pairs.length) this.grow();
  }

  private placeOf(key: number): number {
    const { pairs } = this;
    let place = (Math.imul(key, 0x9e3779b1) >>> (Math.clz32(pairs.length) + 2)) * 2;
    while (pairs[place] !== FREE && pairs[place + 1] !== key) place = (place + 2) & (pairs.length - 1);
    return place;
  }

  private grow(): void {
    const old = this.pairs;
    [this.pairs, this.size] = [new Int32Array(2 * old.length).fill(FREE), 0];
    for (let place = 0; place < old.length; place += 2)
      if (old[place] !== FREE) this.set(old[place + 1] as number, old[place] as number);
  }
}
