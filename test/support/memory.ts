// A site whose repository is in memory. The product's own code checks, plans and edits it, without git or a process.

import { judgePush } from '../../src/check/check-push.js';
import { checkSite } from '../../src/check/check-repository.js';
import { Findings } from '../../src/check/findings.js';
import { parseEdit } from '../../src/edit/commands/table.js';
import { Draft } from '../../src/edit/draft/draft.js';
import { openSite } from '../../src/edit/open/open.js';
import { refusalOf } from '../../src/edit/refusal.js';
import { runSteps } from '../../src/edit/run-steps.js';
import { bytesOf } from '../../src/gerrit/external-id.js';
import { AFTER_RESTART, LoginSite } from '../../src/gerrit/login/login-site.js';
import { byPath } from '../../src/gerrit/note.js';
import { NewObjects, treeWithPaths } from '../../src/git/new-objects.js';
import { FILE_MODE } from '../../src/git/tree.js';
import { readClusters } from '../../src/plan/clusters.js';
import { splitLine } from '../../src/plan/file/words.js';
import { makePlan } from '../../src/plan/make-plan.js';
import { Trial } from '../../src/plan/solve/trial.js';
import { readPeopleFor } from '../../src/provider/logins.js';
import { extendPlan } from '../../src/provider/plan/extension.js';
import { Site } from '../../src/site/site.js';
import { requireTip } from '../../src/site/tip.js';
import { ADMINISTRATORS, CONFIG, NOTES, sha1, userRef } from './notes.js';
import { saved } from './run.js';

const NOWHERE = '/nonexistent/All-Users.git';

function repositoryWith(settings) {
  const objects = new NewObjects({ read: async () => {} });
  const tips = new Map();
  const configEntries = Object.entries(settings).map(([name, value]) => [`idguard.${name}`, value]);

  async function commit(files, parent?) {
    const entries = Object.entries(files)
      .filter(([, file]) => file !== undefined)
      .map(([path, file]) => ({
        path,
        oid: objects.add('blob', Buffer.from(file.content ?? file)),
        mode: file.mode ? Number.parseInt(file.mode, 8) : FILE_MODE,
      }));
    const tree = await treeWithPaths(objects, objects.add('tree', Buffer.alloc(0)), entries);
    const who = 'Admin <admin@example.com> 1700000000 +0000';
    const parentLine = parent ? `parent ${parent}\n` : '';
    return objects.add('commit', Buffer.from(`tree ${tree}\n${parentLine}author ${who}\ncommitter ${who}\n\nEdit\n`));
  }

  return {
    location: { gitDir: NOWHERE, commonDir: NOWHERE },
    configEntries,
    config: new Map(configEntries),
    objects,
    refs: {
      get: (name) => tips.get(name),
      forEach(prefix, visit) {
        for (const [name, oid] of tips) if (name.startsWith(prefix)) visit(name, oid);
      },
    },
    resolve: async (name) => tips.get(name),
    commit,
    set: async (ref, files) => tips.set(ref, await commit(files)),
  };
}

function accountFiles({ files, ...fields }) {
  const lines = Object.entries(fields).map(([name, value]) => `\t${name} = ${value}\n`);
  return { ...files, 'account.config': `[account]\n${lines.join('')}` };
}

const labelsOf = ({ listed }) => listed.map(({ severity, fault }) => `${severity} ${fault.rule}`);

/** The site has accounts 1 to 3, like a repository of the tests, and those of `accounts`. */
export async function inMemory(
  files,
  { config, settings = {}, accounts = {}, serviceUsers = '', administrators = [] } = {},
) {
  const repository = repositoryWith(settings);
  await repository.set(NOTES, files);
  await repository.set(CONFIG, { ...ADMINISTRATORS, 'serviceuser.db': serviceUsers });
  const group = sha1('Administrators');
  await repository.set(`refs/groups/${group.slice(0, 2)}/${group}`, { members: administrators.join('\n') });
  for (const [id, fields] of Object.entries({ 1: {}, 2: {}, 3: {}, ...accounts }))
    await repository.set(userRef(id), accountFiles(fields));

  const site = new Site(repository, { gerritConfig: config === undefined ? undefined : saved(config) });
  // The one repository stands for both All-Users and All-Projects.
  site.sibling = async () => site;
  const opened = await openSite(await requireTip(site, NOTES));
  const state = opened.notes;
  await state.loadAll();
  await state.loadAround([], [...state.accounts.keys()]);
  const newDraft = (mode = site.mode) => new Draft(opened, mode, [...state.all.all()].sort(byPath));
  const extendWith = (text) => async (each) => extendPlan(each, text && (await readPeopleFor(site, saved(text))));
  const peopleIn = async (text) => (await extendWith(text)(opened)).people;

  return {
    logins: new LoginSite(state, site, AFTER_RESTART),

    newDraft,

    /** What `check` finds, as "severity rule". */
    findings: async () => labelsOf(await checkSite(site, {})),

    /** What the hook finds in a push of one commit with these files, as "severity rule". */
    async findingsOfPush(newFiles, ref = NOTES) {
      const oldOid = repository.refs.get(ref);
      const findings = new Findings(site);
      await judgePush(findings, [{ ref, oldOid, newOid: await repository.commit(newFiles, oldOid) }]);
      return labelsOf(findings);
    },

    /** Runs edits, given as values or as the lines of a plan. Returns the files that they leave, or the refusal. */
    edit(...edits) {
      const values = edits.flatMap((edit) => (typeof edit === 'string' ? splitLine(edit).edits.map(parseEdit) : edit));
      const migrates = values.some(({ kind }) => kind === 'migrate');
      const draft = newDraft(migrates ? 'migration' : site.mode);
      const refusals = runSteps(draft, values);
      if (refusals[0]) return { refusal: refusals[0].message };
      // Writing serviceuser.db may still be refused.
      const refusal = refusalOf(() => draft.serviceUsers.bytes)?.message;
      return { files: filesOf(draft), keysOf: (account) => keysOf(draft, account), refusal };
    },

    /** The entries of a plan. `people` is the text of an export. */
    plan: async ({ to, people } = {}) => (await makePlan(site, { to, extend: extendWith(people) })).entries,

    owners: async (people) => (await peopleIn(people)).owners,

    /** A trial of the cluster with the most notes, in which no line has run yet. */
    async trial(people?) {
      const context = await readClusters(opened, new Findings(site), await peopleIn(people));
      return new Trial(context, context.clusters.sort((left, right) => right.notes.length - left.notes.length)[0]);
    },
  };
}

export const filesOf = (draft) =>
  Object.fromEntries(draft.notes.map((note) => [note.entry.id ?? note.entry.path, bytesOf(note).toString()]));

const keysOf = (draft, account) =>
  draft
    .ofAccount(account)
    .map(({ content }) => content.key)
    .sort();
