export const EXTERNAL_IDS_REF = 'refs/meta/external-ids';
export const CONFIG_REF = 'refs/meta/config';
export const USER_REFS = 'refs/users/';
/** Points at a blob with the number of the next account. */
export const ACCOUNT_SEQUENCE_REF = 'refs/sequences/accounts';

export const GUARDED_REFS = [EXTERNAL_IDS_REF, CONFIG_REF] as const;
export type GuardedRef = (typeof GUARDED_REFS)[number];

export const isGuardedRef = (ref: string): ref is GuardedRef => ref === EXTERNAL_IDS_REF || ref === CONFIG_REF;

export const userRef = (account: number): string => `${USER_REFS}${String(account % 100).padStart(2, '0')}/${account}`;

export function accountOfRef(ref: string): number | undefined {
  if (!/^refs\/users\/\d\d\/(?:0|[1-9]\d{0,9})$/.test(ref)) return undefined;
  const account = Number.parseInt(ref.slice(USER_REFS.length + 3), 10);
  const isInItsShard = account % 100 === Number.parseInt(ref.slice(USER_REFS.length), 10);
  return isInItsShard && account < 2 ** 31 ? account : undefined;
}
