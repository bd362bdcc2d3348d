import { dirname, join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { followUpOf } from '../support/advice.js';
import { NOTES } from '../support/notes.js';
import { Repo } from '../support/repo.js';
import { idguard, mustPaste, temporaryDir } from '../support/run.js';
import { Gerrit } from './server.mjs';

/** What an admin does with idguard and git on one Gerrit. */
export class Admin {
  gerrit;

  get users() {
    return new Repo(join(this.gerrit.dir, 'git/All-Users.git'));
  }

  get projects() {
    return new Repo(join(this.gerrit.dir, 'git/All-Projects.git'));
  }

  /** The admin's own shell: a .netrc at home, and Gerrit's Java on the PATH. */
  get env() {
    const { root, release } = this.gerrit;
    return {
      HOME: root,
      GERRIT_TMP: join(root, 'tmp'),
      no_proxy: '127.0.0.1',
      PATH: `${dirname(release.java)}:${process.env.PATH}`,
    };
  }

  idguard(...args) {
    return idguard([...args, '--gerrit-site', this.gerrit.dir], { cwd: '/' });
  }

  clone(project = 'All-Users', ref = NOTES, root = temporaryDir()) {
    const clone = new Repo(join(root, project), join(root, project, '.git'));
    mustPaste(`git init -q ${clone.dir}`, '/');
    clone.git('remote', 'add', 'origin', this.gerrit.remote(project));
    clone.git('fetch', '--quiet', 'origin', ref);
    clone.git('checkout', '--quiet', 'FETCH_HEAD');
    return clone;
  }

  /** Runs the commands under "Next steps". */
  followUp(output, cwd = '/') {
    return mustPaste(followUpOf(output), cwd, this.env);
  }

  search(query) {
    return this.gerrit.rest('GET', `/accounts/?q=${encodeURIComponent(query)}`).map((account) => account._account_id);
  }
}

export const everyWay = (account) => ({ web: account, http: account, ssh: account });

/** One server for all the tests of a describe block. */
export function useGerrit(version, mode, ...installArgs) {
  const admin = new Admin();
  beforeAll(async () => {
    admin.gerrit = await Gerrit.create(version, { mode });
    if (installArgs.length > 0) mustPaste(`idguard ${installArgs.join(' ')} --gerrit-site ${admin.gerrit.dir}`, '/');
    await admin.gerrit.start();
  });
  afterAll(() => admin.gerrit?.destroy());
  return admin;
}
