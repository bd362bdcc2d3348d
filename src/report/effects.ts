import { Advice, count } from '../base/messages.js';
import { EFFECT_KINDS, type Effect, type Effects, type SharedLoss } from '../gerrit/login/effects.js';
import { itemLines, type Style, withHeading } from './layout.js';

/** The field `effects` has all effects, including one for each account of a shared loss. */
export function effectsJson({ effects, sharedLosses }: Effects): object {
  function* all(): Generator<Effect> {
    yield* effects;
    for (const { accounts, what } of sharedLosses)
      for (const account of accounts) yield { kind: 'loses', account, message: `account ${account} loses ${what}` };
  }
  return {
    effects: { [Symbol.iterator]: all, toJSON: () => [...all()] },
    sharedLosses: sharedLosses.map(({ accounts, what, advice }) => ({ accounts: accounts.length, what, cure: advice })),
  };
}

/** The limit applies to each kind of effect separately, so that a common kind cannot hide a more serious one. */
const MOST_LINES = 8;

/** The summary sentence is a number, `noun`, `verb` and `object`, as in "2 logins stop working". */
const WORDINGS: Record<Effect['kind'], Record<'heading' | 'noun' | 'verb' | 'object', string>> = {
  'enters-other': {
    heading: "Access to another person's account:",
    noun: 'user',
    verb: 'get',
    object: "access to another person's account",
  },
  'locked-out': { heading: 'Logins that stop working:', noun: 'login', verb: 'stop', object: 'working' },
  'second-account': {
    heading: 'Logins that create a second account:',
    noun: 'login',
    verb: 'create',
    object: 'a new, empty account',
  },
  loses: { heading: 'What accounts lose:', noun: 'account', verb: 'lose', object: 'something (see below)' },
};

function amountOf(all: Effects, kind: Effect['kind']): number {
  const own = all.effects.ofKind[kind];
  if (kind !== 'loses') return own.length;
  return new Set(Array.from(own, ({ account }) => account).concat(...all.sharedLosses.map(({ accounts }) => accounts)))
    .size;
}

/** A sentence for each kind of effect that occurs. */
export function effectSummaries(effects: Effects, isHypothetical: boolean): string[] {
  return EFFECT_KINDS.flatMap((kind) => {
    const amount = amountOf(effects, kind);
    const { noun, verb, object } = WORDINGS[kind];
    const inPresent = amount === 1 ? `${verb}s` : verb;
    return amount > 0 ? `${count(amount, noun)} ${isHypothetical ? `would ${verb}` : inPresent} ${object}.` : [];
  });
}

function sharedLossLines({ accounts, what, advice }: SharedLoss): string[] {
  const loss = `${count(accounts.length, 'account loses', 'accounts lose')} ${what}`;
  return itemLines(new Advice(`${loss}. ${advice.text}`, ...advice.commands));
}

/** One section for each kind of effect, with the most serious first. */
export function effectSections(effects: Effects, style: Style): Iterable<string>[] {
  function* linesOf(kind: Effect['kind']): Generator<string> {
    if (kind === 'loses') yield* effects.sharedLosses.flatMap(sharedLossLines);
    yield* style.list(effects.effects.ofKind[kind], MOST_LINES, ({ message }) => itemLines(message));
  }
  return EFFECT_KINDS.map((kind) => withHeading(style.colours.bold(WORDINGS[kind].heading), linesOf(kind)));
}
