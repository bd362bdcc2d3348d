import { compact } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { count } from '../base/text.js';
import { linksAccounts } from '../gerrit/login/linking.js';
import { switchOf } from '../site/settings/switch.js';
import { oneSetOfSettingsNotices, unrehearsedNotices } from '../site/settings/unrehearsed.js';
import type { Site } from '../site/site.js';
import { keyOption } from './file/sources.js';
import type { Owners } from './owners.js';
import { type PeopleFile, type Person, suitsSettings } from './person.js';

/** What the settings ask of a login, and the file does not tell. */
function gapNotices({ people, read }: PeopleFile, { logins, config, gerrit }: Site): Advice[] {
  const amount = (isMeant: (person: Person) => unknown): string | undefined => {
    const { length } = people.filter(isMeant);
    return length > 0 ? count(length, 'person has', 'people have') : undefined;
  };
  const unsuited = amount((person) => !person.whyNoLogin && !suitsSettings(person, logins));
  const withoutId = logins.bringsExternalId && amount(({ login, externalId }) => login && !externalId);
  const unnamed = amount(({ key, username }) => key && !username && linksAccounts(logins, key));
  const [has, wanted] =
    logins.web === 'provider' ? ['a login name', "a provider's key"] : ["a provider's key", 'a login name'];
  const option =
    logins.web === 'provider' ? keyOption(logins, read.from.login?.[0] ?? 'COLUMN') : '--column login=COLUMN';
  const orSettings = config === gerrit ? ', or give the settings that are to come with --gerrit-config' : '';
  return compact([
    unsuited &&
      `${unsuited} ${has}, and auth.type has logins go by ${wanted}. Say what a login brings, as in ${option}${orSettings}`,
    withoutId &&
      `not rehearsed in full: auth.httpExternalIdHeader. ${withoutId} no external-id in the file, so only their name and address were tried as its value`,
    unnamed && `not rehearsed in full: link-to-existing-gerrit-accounts. ${unnamed} no username in the file`,
  ]).map((text) => new Advice(text));
}

/** What there is to say of the settings that logins are tried against, and of the file of people. */
export function loginNotices(site: Site, owners: Owners | undefined): Advice[] {
  return [
    ...oneSetOfSettingsNotices(site),
    ...(owners || switchOf(site) ? unrehearsedNotices(site) : []),
    ...(owners ? [...gapNotices(owners.file, site), ...owners.notices()] : []),
    ...(!owners && switchOf(site)?.changesProvider
      ? [
          new Advice(
            'web logins are taken to bring the stored names. To rehearse those of the new provider, give --people',
          ),
        ]
      : []),
  ];
}
