import { compact } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { count, formatNumber, listSome, quote } from '../base/text.js';
import { linksAccounts } from '../gerrit/login/linking.js';
import { switchOf } from '../site/settings/switch.js';
import { oneSetOfSettingsNotices, unrehearsedNotices } from '../site/settings/unrehearsed.js';
import type { Site } from '../site/site.js';
import { keyOption } from './file/sources.js';
import type { Owners } from './owners.js';
import { nameOfPerson, type PeopleFile, type Person, suitsSettings } from './person.js';
import type { Match } from './standing.js';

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

/** So many other full names, and so large a share of the people, are no reuse of names. */
const MANY_FULL_NAMES = { amount: 3, share: 1 / 20 };

function fullNameNotice(owners: Owners): string | false {
  const { people } = owners.file;
  const isDoubted = ({ name, address, fullName, oldLogin, account }: Match): boolean =>
    name && address === 'same' && fullName === 'other' && !oldLogin && owners.snapshot.isActive(account);
  const doubted = people.filter((person) => owners.matchesOf(person).some(isDoubted));
  const areMany = doubted.length >= Math.max(MANY_FULL_NAMES.amount, MANY_FULL_NAMES.share * people.length);
  const hint = areMany ? '. If people choose their own full names, leave that clue out with --column name=' : '';
  return (
    doubted.length > 0 &&
    `an account has the name and the address of ${listSome(doubted.map(nameOfPerson), quote)}, and another full name. If it is a leaver's, deactivate it, and the next plan offers to free both${hint}`
  );
}

/** What keeps the file from telling whose account is whose. */
function ownerNotices(owners: Owners): Advice[] {
  const accounts = owners.webAccounts();
  const known = accounts.filter((account) => owners.claimantsOf(account).length > 0).length;
  const sharing = owners.file.people.filter((person) => owners.sharesLogin(person)).map(nameOfPerson);
  return compact([
    sharing.length > 0 &&
      `the logins ${listSome(sharing, quote)} differ only in case, so no plan gives them keys. Have the directory change one of each pair`,
    accounts.length > 0 &&
      2 * known <= accounts.length &&
      `the file seems to cover only part of the site: it has a name or an address of ${formatNumber(known)} of ${count(accounts.length, 'active account')} with a web login`,
    owners.undecided.length > 0 &&
      `the old-login of ${listSome(owners.undecided.map(nameOfPerson), quote)} is now somebody else's, whose account it is taken to be. If the change is still to be made, give their old addresses too`,
    fullNameNotice(owners),
  ]).map((text) => new Advice(text));
}

/** What there is to say of the settings that logins are tried against, and of the file of people. */
export function loginNotices(site: Site, owners: Owners | undefined): Advice[] {
  return [
    ...oneSetOfSettingsNotices(site),
    ...(owners || switchOf(site) ? unrehearsedNotices(site) : []),
    ...(owners ? [...gapNotices(owners.file, site), ...owners.file.notices, ...ownerNotices(owners)] : []),
    ...(!owners && switchOf(site)?.changesProvider
      ? [
          new Advice(
            'web logins are taken to bring the stored names. To rehearse the new provider with an export, use logins or apply --people',
          ),
        ]
      : []),
  ];
}
