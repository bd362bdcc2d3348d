import { isEqual } from 'es-toolkit';
import {
  ACCOUNT_FILES,
  PREFERENCES,
  parseSettings,
  settingsIn,
  settingsMissingFrom,
} from '../../gerrit/account-settings.js';
import { userRef } from '../../gerrit/refs.js';
import type { Draft } from '../draft/draft.js';
import type { SettingsEdit } from './read-edit.js';

/** Removes the settings that the edit added, and adds back those that it removed. Later changes are kept. */
export function undoSettings(draft: Draft, account: number, { original, edited }: SettingsEdit): void {
  const files = draft.accounts.settingsOf(account);
  // If the account's ref is missing, `undoAccount` has already recorded a conflict.
  if (!files) return;
  for (const file of ACCOUNT_FILES.filter((each) => each in original || each in edited)) {
    const { settings: currentSettings, problem } = parseSettings(files, file);
    if (problem) {
      draft.undoConflicts.push({
        text: `the edit changed ${file} on ${userRef(account)}, but the file cannot be parsed now (${problem}). Correct it`,
      });
      continue;
    }
    if (file !== PREFERENCES) {
      const [oldSettings, editedSettings] = [settingsIn(original, file), settingsIn(edited, file)];
      const added = new Set(settingsMissingFrom(oldSettings, editedSettings).map(({ identity }) => identity));
      const toRemove = currentSettings.filter(({ identity }) => added.has(identity));
      draft.accounts.removeSettings(account, file, toRemove);
      draft.accounts.addSettings(
        account,
        file,
        settingsMissingFrom([...editedSettings, ...currentSettings], oldSettings),
      );
    }
    const current = files[file];
    const written = edited[file];
    const old = original[file];
    const isUntouched = isEqual(current, written);
    if (isUntouched && (old === undefined || Buffer.isBuffer(old))) draft.accounts.setFile(account, file, old);
  }
}
