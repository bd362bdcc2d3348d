import { parseSettings, SETTINGS_FILES, settingsIn, settingsMissingFrom } from '../../gerrit/account-settings.js';
import { userRef } from '../../gerrit/refs.js';
import type { Draft } from '../act/draft.js';
import type { SettingsEdit } from './read-edit.js';

/** Removes the settings that the edit has added, and adds those that it has removed. What has changed since then stays. */
export function undoSettings(draft: Draft, account: number, { original, edited }: SettingsEdit): void {
  const files = draft.accounts.settingsOf(account);
  // The undo has already objected to an account whose ref is missing.
  if (!files) return;
  for (const file of SETTINGS_FILES.filter((each) => each in original || each in edited)) {
    const { settings: now, problem } = parseSettings(files, file);
    if (problem) {
      draft.object(
        `the edit changed ${file} on ${userRef(account)}, but the file cannot be parsed now (${problem}). Correct it`,
      );
      continue;
    }
    const [was, set] = [settingsIn(original, file), settingsIn(edited, file)];
    const added = new Set(settingsMissingFrom(was, set).map(({ identity }) => identity));
    draft.accounts.removeSettings(
      account,
      file,
      now.filter(({ identity }) => added.has(identity)),
    );
    draft.accounts.addSettings(account, file, settingsMissingFrom([...set, ...now], was));

    const [current, written, old] = [files[file], edited[file], original[file]];
    const isUntouched = Buffer.isBuffer(current) && Buffer.isBuffer(written) && current.equals(written);
    if (isUntouched && (old === undefined || Buffer.isBuffer(old))) draft.accounts.setFile(account, file, old);
  }
}
