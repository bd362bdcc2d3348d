export const MODES = ['case-insensitive', 'migration', 'case-sensitive'] as const;

/** How a site hashes `username:` and `gerrit:` keys: lower-cased, either way, or as written. */
export type Mode = (typeof MODES)[number];

export const DEFAULT_MODE: Mode = 'case-insensitive';

/** The modes that a migration can end in. */
export const FINAL_MODES = ['case-insensitive', 'case-sensitive'] as const;
export type FinalMode = (typeof FINAL_MODES)[number];
