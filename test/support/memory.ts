// A site as values in memory, for the pure parts: rules, actions, logins and the solver. No git runs, and no process.

import { commandWith } from '../../src/advice/idguard.js';
import { compare } from '../../src/check/comparison.js';
import { newFaults } from '../../src/check/new-faults.js';
import { ruleContext } from '../../src/check/notes-check.js';
import { runActions } from '../../src/edit/act/run-actions.js';
import { actionOf } from '../../src/edit/actions/action-of.js';
import { parseEdit } from '../../src/edit/commands.js';
import { refusalOf } from '../../src/edit/refusal.js';
import { parseAccount } from '../../src/gerrit/account-config.js';
import { LoginSite } from '../../src/gerrit/login/login-site.js';
import { ASSUMED_LOGINS } from '../../src/gerrit/login/settings.js';
import { accountOf, isReadable, isWebLogin } from '../../src/gerrit/note.js';
import { isHidden } from '../../src/gerrit/placement.js';
import { parseServiceUserDb, serviceUserNames } from '../../src/gerrit/service-user-db.js';
import { NewObjects } from '../../src/git/new-objects.js';
import { EMPTY_TREE, FILE_MODE } from '../../src/git/tree.js';
import { treeWithPaths } from '../../src/git/tree-with-file.js';
import { splitLine } from '../../src/plan/file/words.js';
import { clustersOf } from '../../src/plan/find/clusters.js';
import { blockingTest, serviceUserTest } from '../../src/plan/find/context.js';
import { solve } from '../../src/plan/solve/solve.js';
import { accountFaults, faultsOf, groupFaults, noteFaults } from '../../src/rules/faults.js';
import { deletedNotes } from '../../src/rules/mass-removal.js';
import { NotesReader } from '../../src/site/notes/reader.js';
import { usernamesAmong } from '../../src/site/service-users.js';
import { GerritSettings } from '../../src/site/settings/gerrit-settings.js';
import { loginSettingsIn } from '../../src/site/settings/login-settings.js';
import { readSettings } from '../../src/site/settings/settings.js';
import { Site } from '../../src/site/site.js';
import { saved } from './run.js';

const present = (files) => Object.entries(files).filter(([, file]) => file !== undefined);

/** The notes as they lie in a tree of these files, and the bytes of each. */
async function readFiles(files) {
  const objects = new NewObjects({ read: async () => {} });
  const bytes = new Map();
  const entries = present(files).map(([path, file]) => {
    const content = Buffer.from(file.content ?? file);
    const oid = objects.add('blob', content);
    bytes.set(oid, content);
    return { path, oid, mode: file.mode ? Number.parseInt(file.mode, 8) : FILE_MODE };
  });
  const { added } = await new NotesReader(objects).changes(
    EMPTY_TREE,
    await treeWithPaths(objects, EMPTY_TREE, entries),
  );
  return { notes: added, bytes };
}

/** Only the settings of a site, which decide its mode and the level of each rule. */
function siteWith(gerritConfig, settings) {
  const config = gerritConfig === undefined ? undefined : new GerritSettings(saved(gerritConfig));
  const own = new Map(Object.entries(settings).map(([name, value]) => [`idguard.${name}`, value]));
  return Object.assign(Object.create(Site.prototype, { isClone: { value: false } }), {
    config,
    logins: config ? loginSettingsIn(config) : ASSUMED_LOGINS,
    settings: readSettings({ config: own, location: {} }, config, {}),
  });
}

function accountFrom(id, { sshKeys = [], tokens = [], ...fields }) {
  const bytes = Buffer.from(
    `[account]\n${Object.entries(fields)
      .map(([name, value]) => `\t${name} = ${value}\n`)
      .join('')}`,
  );
  return [Number(id), { bytes, config: parseAccount(Number(id), bytes), secrets: { sshKeys, tokens } }];
}

/** It has accounts 1 to 3, as a repository of the tests has, and those of `accounts`. */
export async function inMemory(
  files,
  { config, settings = {}, accounts = {}, serviceUsers = '', administrators = [] } = {},
) {
  const site = siteWith(config, settings);
  const { notes, bytes } = await readFiles(files);
  const stored = {
    notes,
    bytes,
    notesToMigrate: [],
    blockedNotes: 0,
    accounts: new Map(
      Object.entries({ 1: {}, 2: {}, 3: {}, ...accounts }).map(([id, fields]) => accountFrom(id, fields)),
    ),
    serviceUsers: { bytes: Buffer.from(serviceUsers), isWritable: true },
    changedSincePlan: new Set(),
    context: ruleContext(site, site.mode, (id) => stored.accounts.has(id)),
    site,
    command: (command) => commandWith([], command),
  };
  const { context } = stored;
  const readable = notes.filter(isReadable);
  const notesOf = (account) => readable.filter((note) => accountOf(note) === account);

  function serviceUserFaults() {
    const db = parseServiceUserDb(stored.serviceUsers.bytes);
    const registered = new Set(serviceUserNames(db));
    const hasWebLogin = (account) => notesOf(account).some(isWebLogin);
    const entries = [...registered].map((name) => ({
      name,
      registered,
      usernames: usernamesAmong(readable)(name),
      hasWebLogin,
    }));
    return [...faultsOf('serviceUserDb', db), ...entries.flatMap((entry) => faultsOf('serviceUser', entry))];
  }

  return {
    stored,
    logins: new LoginSite(
      notes.filter((note) => !isHidden(note)),
      {
        ...context,
        accountOf: (id) => {
          const account = stored.accounts.get(id);
          return account ? { isActive: account.config.isActive, ...account.secrets } : 'missing';
        },
      },
    ),

    faults: () => [
      ...notes.flatMap((note) => noteFaults(note, context)),
      ...groupFaults(readable, context),
      ...[...stored.accounts].flatMap(([id, account]) => accountFaults(account.config, notesOf(id))),
      ...serviceUserFaults(),
    ],

    /** What the step from another site to this one is to blame for, as "severity rule". */
    findingsSince(earlier) {
      const lacking = (these, those) =>
        these.filter(
          ({ entry }) => !those.some((other) => other.entry.path === entry.path && other.entry.oid === entry.oid),
        );
      const old = earlier.stored.notes;
      const { withoutMoves, left } = compare({ removed: lacking(old, notes), added: lacking(notes, old) }, site.mode);
      const update = {
        ...withoutMoves,
        remaining: readable,
        mayOverwrite: () => false,
        mayLose: (account) => left.some((note) => accountOf(note) === account),
        isActive: (account) => stored.accounts.get(account)?.config.isActive,
      };
      const removal = {
        deleted: deletedNotes(withoutMoves).length,
        addsNotes: withoutMoves.added.length > 0,
        notesBefore: old.length,
      };
      const losses = [...faultsOf('removal', removal), ...faultsOf('update', update, context)];
      return [...newFaults(this.faults(), earlier.faults()), ...losses]
        .filter(({ rule }) => site.isOn(rule))
        .map((fault) => `${site.severityOf(fault)} ${fault.rule}`);
    },

    /** Runs edits, given as values or as the lines of a plan. Returns the files that they leave, or the refusal. */
    edit(...edits) {
      const values = edits.flatMap((edit) => (typeof edit === 'string' ? splitLine(edit).edits.map(parseEdit) : edit));
      const migrates = values.some(({ kind }) => kind === 'migrate');
      const { draft, refusals } = runActions(stored, values.map(actionOf), migrates ? 'migration' : site.mode);
      if (refusals[0]) return { refusal: refusals[0].message };
      const files = Object.fromEntries(
        [...draft.notes].map((note) => [note.entry.id ?? note.entry.path, draft.bytesOf(note).toString()]),
      );
      const keysOf = (account) =>
        draft
          .ofAccount(account)
          .map(({ content }) => content.key)
          .sort();
      // Writing serviceuser.db may still be refused.
      return { files, keysOf, refusal: refusalOf(() => draft.serviceUsers.bytes)?.message };
    },

    /** The entries of a plan. */
    solve(to?) {
      const planContext = {
        stored,
        lastActions: [{ kind: 'fix' }, ...(to ? [{ kind: 'migrate', to }] : [])].map(actionOf),
        mode: to ? 'migration' : site.mode,
        rules: { ...context, mode: to ?? site.mode },
        administrators: new Set(administrators),
        accepted: [],
        isServiceUser: serviceUserTest(stored),
        isOn: (rule) => site.isOn(rule),
        isBlocking: blockingTest(site, to),
        freeName: (name, account) => `${name}-${account}`,
      };
      return clustersOf(planContext, []).flatMap((cluster) => solve(planContext, cluster));
    },
  };
}
