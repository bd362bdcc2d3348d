// Ten invented years of a company and its Gerrit. Each account knows whose it is. Nothing here asks idguard.

const YEARS = 10;
const SYLLABLES = ['ka', 'lo', 'mi', 'nu', 'pe', 'ra', 'si', 'to', 'vu', 'ze', 'ba', 'de'];

function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1) >>> 0 || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

const wordFor = (number) =>
  [...number.toString(SYLLABLES.length)].map((digit) => SYLLABLES[Number.parseInt(digit, SYLLABLES.length)]).join('');
const capitalised = (word) => word[0].toUpperCase() + word.slice(1);

/** Where Gerrit lets a login by name in: an account, 'new' or 'refused'. Accounts have `logins`, `username` and `emails`. */
export function landingAmong(accounts) {
  const by = (field) => new Map(accounts.flatMap((each) => [each[field]].flat().map((value) => [value, each])));
  const [byLogin, byUsername, byEmail] = ['logins', 'username', 'emails'].map(by);
  return ({ login, username, emails: [email] }) => {
    const account = byLogin.get(`gerrit:${login}`);
    if (byEmail.has(email) && byEmail.get(email) !== account) return 'refused';
    if (!account?.username && byUsername.has(username)) return 'refused';
    if (!account) return 'new';
    return account.active ? account : 'refused';
  };
}

/** About `size` people are there in the end. A twentieth have a namesake, and a name is given out again once it is free. */
export function invent(seed, size) {
  const random = randomFrom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const happens = (chance) => random() < chance;
  const surname = () => wordFor(200 + below(size / 2));
  const [staff, accounts, inUse] = [new Set(), [], new Set()];
  let hired = 0;

  function free(stem, suffix = '') {
    let name = stem + suffix;
    for (let number = 2; inUse.has(name); number++) name = stem + number + suffix;
    inUse.add(name);
    return name;
  }

  function name(person, last) {
    person.login = free(person.first[0] + last);
    person.username = person.login;
    person.fullName = `${capitalised(person.first)} ${capitalised(last)}`;
    return free(happens(0.5) ? person.login : `${person.first}.${last}`, '@example.com');
  }

  function readdress(person, email) {
    const [old, ...aliases] = person.emails;
    const keepsOld = happens(0.5);
    if (!keepsOld) inUse.delete(old);
    person.emails = [email, ...(keepsOld ? [old] : []), ...aliases];
  }

  function hire() {
    const person = { number: ++hired, first: wordFor(20 + below(40)), usesGerrit: happens(0.9) };
    person.emails = [name(person, surname())];
    // A team's alias, of which some reach one person only.
    if (happens(0.06)) person.emails.push(`team${below(size / 25)}@example.com`);
    staff.add(person);
  }

  function leave(person) {
    staff.delete(person);
    for (const each of [person.login, ...person.emails]) inUse.delete(each);
    for (const account of accounts) if (account.owner === person && happens(0.5)) account.active = false;
  }

  function rename(person) {
    const { login } = person;
    readdress(person, name(person, surname()));
    inUse.delete(login);
    person.oldLogin = happens(0.8) ? login : undefined;
  }

  function open(owner, fields) {
    accounts.push({ account: accounts.length + 1, owner, active: true, logins: [], ...fields });
  }

  function logIn(person, landing) {
    const { login, username, fullName, emails } = person;
    if (landing === 'new') open(person, { logins: [`gerrit:${login}`], username, fullName, emails: [emails[0]] });
    if (typeof landing === 'string') return;
    Object.assign(landing, { fullName, emails: [emails[0], ...landing.emails.slice(1)] });
    // Whoever has walked into a leaver's account has made it theirs.
    if (!staff.has(landing.owner)) landing.owner = person;
  }

  for (let team = 0; team < size / 50; team++) {
    const fullName = `Team ${team} Bot`;
    open(undefined, { username: `bot${team}`, fullName, emails: [`team${team}@example.com`] });
  }
  for (let year = 0; year < YEARS; year++) {
    for (const person of [...staff]) {
      if (happens(0.1)) leave(person);
      else if (happens(0.03)) rename(person);
      else if (happens(0.04)) readdress(person, free(person.login, '@eu.example.com'));
    }
    while (staff.size < size) hire();
    const landingOf = landingAmong(accounts);
    const logins = [...staff].filter(({ usesGerrit }) => usesGerrit && happens(0.6));
    for (const [person, landing] of logins.map((person) => [person, landingOf(person)])) logIn(person, landing);
  }
  return { people: [...staff], accounts };
}
