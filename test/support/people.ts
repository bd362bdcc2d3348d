import { LoginSettings } from '../../src/gerrit/login/settings.js';
import { readPeople } from '../../src/provider/export/read-people.js';
import { parseColumns } from '../../src/provider/export/sources.js';
import { GerritSettings } from '../../src/site/settings/gerrit-settings.js';
import { loginSettingsIn } from '../../src/site/settings/login-settings.js';
import { saved } from './run.js';

/** Writes the placeholders of gerrit.config and of `--column`: `{username}` stands for the same after a dollar sign. */
export const templated = (text) => text.replace(/\{(?!0)/g, '$${');

export function readExport(content, config?, ...columns) {
  const directory = config ? new GerritSettings(saved(templated(config))) : undefined;
  return readPeople(saved(content), {
    columns: parseColumns(columns.map(templated)),
    directory,
    logins: directory ? loginSettingsIn(directory) : new LoginSettings(),
    emailFormat: directory?.get('auth', 'emailFormat'),
  });
}

/** LDIF of entries that are given as their attributes. */
export const ldif = (...entries) =>
  entries
    .map((entry) =>
      Object.entries(entry)
        .flatMap(([name, values]) => [values].flat().map((value) => `${name}: ${value}\n`))
        .join(''),
    )
    .join('\n');
