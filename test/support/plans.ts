export const linesOf = (plan) => plan.split('\n').filter((line) => /^[^#]/.test(line));

/** Keeps the line of each block that `choose` picks, and fills in its new names. */
export function decide(plan, choose = ([first]) => first) {
  let renamed = 0;
  return plan
    .replace(/(^\? .*\n)+/gm, (block) => `${choose(block.trimEnd().split('\n')).slice(2)}\n`)
    .replace(/^[^#\n].*/gm, (line) => line.replaceAll('NEW-NAME', () => `renamed${renamed++}`));
}
