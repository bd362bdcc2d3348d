import { compact } from 'es-toolkit';
import { Advice, count, listAll, listSome, quote } from '../base/messages.js';
import { linksAccounts } from '../gerrit/login/authenticate.js';
import { loginPluginOf } from '../gerrit/login/settings.js';
import type { SettingsSwitch } from '../site/settings/login-settings.js';
import { uncheckedLoginNotices } from '../site/settings/unchecked-logins.js';
import type { Site } from '../site/site.js';
import { keyAdvice } from './export/sources.js';
import type { Match } from './match/clues.js';
import type { Owners } from './match/owners.js';
import { nameOfPerson, type PeopleFile, type Person, suitsSettings } from './person.js';

/** Reports the values that a login needs under these settings, but that the export does not have. */
function missingValueNotices({ people, columns }: PeopleFile, { logins, config, gerrit }: Site): Advice[] {
  const amount = (isAffected: (person: Person) => unknown): string | undefined => {
    const { length } = people.filter(isAffected);
    return length > 0 ? count(length, 'person has', 'people have') : undefined;
  };
  const unsuited = amount((person) => !person.whyNoLogin && !suitsSettings(person, logins));
  const withoutId = logins.sendsExternalId && amount(({ login, externalId }) => login && !externalId);
  const withoutUsername = amount(({ key, username }) => key && !username && linksAccounts(logins, key));
  const [has, wanted] =
    logins.web === 'provider'
      ? ['a login name', "a provider's external ID"]
      : ["a provider's external ID", 'a login name'];
  const advice =
    logins.web === 'provider'
      ? keyAdvice(logins, columns)
      : new Advice('Say what a login sends, with an option such as', '--column login=COLUMN');
  const adviceText = [advice.text, ...advice.commands].join(' ');
  const orSettings = config === gerrit ? '. Or name the future settings with --gerrit-config' : '';
  return compact([
    unsuited &&
      `in the export, ${unsuited} ${has}, but this auth.type identifies people by ${wanted}. ${adviceText}${orSettings}`,
    withoutId &&
      `auth.httpExternalIdHeader was only partly checked: ${withoutId} no external-id in the export, so only their login name and email address were tried as the header's value`,
    withoutUsername &&
      `link-to-existing-gerrit-accounts was only partly checked: ${withoutUsername} no username in the export`,
  ]).map((text) => new Advice(text));
}

/** If this many people and this share of them have a different full name, reused login names are not the cause. */
const MANY_FULL_NAMES = { amount: 3, share: 1 / 20 };

function fullNameNotice(owners: Owners): string | false {
  const { people } = owners.file;
  const isDoubted = ({ hasName, address, fullName, hasOldLogin, account }: Match): boolean =>
    hasName && address === 'same' && fullName === 'other' && !hasOldLogin && !owners.state.isInactive(account);
  const doubted = people.filter((person) => owners.matchesOf(person).some(isDoubted));
  const areMany = doubted.length >= Math.max(MANY_FULL_NAMES.amount, MANY_FULL_NAMES.share * people.length);
  return (
    areMany &&
    `${count(doubted.length, 'person has', 'people have')} the login name and the email address of an account with a different full name. If people choose their own full names, add "--column name=" to ignore full names`
  );
}

/** Reports what prevents idguard from matching the people in the export with their accounts. */
function ownerNotices(owners: Owners): Advice[] {
  const sharing = owners.file.people.filter((person) => owners.sharesLogin(person)).map(nameOfPerson);
  return compact([
    sharing.length > 0 &&
      `the login names ${listSome(sharing, quote)} differ only in case, so a plan gives them no external IDs. Change one of each pair in the directory`,
    owners.undecided.length > 0 &&
      `the old-login of ${listSome(owners.undecided.map(nameOfPerson), quote)} is now another person's login name, so idguard assumes that the account is that other person's. If the account has not changed hands, add the first person's old email address to the export`,
    fullNameNotice(owners),
  ]).map((text) => new Advice(text));
}

/** Returns notices about a new login provider, for the things that the admin has to try or set up. */
function newProviderNotices({ logins }: Site, { today, leavesDirectory }: SettingsSwitch): Advice[] {
  const limits = ['accountPattern', 'accountBase'].filter((name) => today.get('ldap', name));
  return compact([
    loginPluginOf(logins) &&
      "idguard did not check the provider's address, secrets or certificates, or what it is set up to send. Try them on a copy of the site first",
    leavesDirectory &&
      limits.length > 0 &&
      `${listAll(limits.map((name) => `ldap.${name}`))} will no longer limit who can log in. Anybody whom the new provider admits gets an account, so set up the same limits there`,
  ]).map((text) => new Advice(text));
}

/** Collects the notices about the settings that the logins are tried against, and about the export. */
export function loginNotices(site: Site, owners: Owners | undefined): Advice[] {
  const change = site.settingsSwitch();
  const unknownSettings =
    'idguard only knows the settings in the file of --gerrit-config. If the site uses other settings today, the effects of changing them were not checked. To check those, add --gerrit-site';
  const notices = [
    ...(site.config && !site.gerrit ? [new Advice(unknownSettings)] : []),
    ...(owners || change ? uncheckedLoginNotices(site) : []),
    ...(change?.changesProvider ? newProviderNotices(site, change) : []),
  ];
  if (owners) return notices.concat(missingValueNotices(owners.file, site), owners.file.notices, ownerNotices(owners));
  const assumption =
    'idguard assumed that the new provider sends the login names that are stored now. To check that against an export of your users, use "idguard logins" or "idguard apply --people"';
  return change?.changesProvider ? [...notices, new Advice(assumption)] : notices;
}
