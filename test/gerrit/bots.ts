// Service users on a Gerrit with the serviceuser plugin, or with its mock.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { paste, temporaryDir } from '../support/run.js';
import { Admin } from './admin.js';
import { curl } from './processes.mjs';
import { NEWEST } from './release.mjs';
import { Gerrit, HTTP_PASSWORD } from './server.mjs';

/** A case-sensitive server for all the tests of a describe block, with a project that everybody can push to for review. */
export function useGerritWithBots(prepare?) {
  const admin = new Admin();
  beforeAll(async () => {
    const gerrit = await Gerrit.create(NEWEST, { mode: 'case-sensitive' });
    admin.gerrit = gerrit;
    cpSync(await gerrit.release.serviceUserPlugin(), join(gerrit.dir, 'plugins/serviceuser.jar'));
    await prepare?.(gerrit);
    await gerrit.start();
    gerrit.rest('PUT', '/projects/demo', { create_empty_commit: true, require_change_id: 'FALSE' });
  });
  afterAll(() => admin.gerrit?.destroy());
  return admin;
}

export const createBot = (gerrit, name) =>
  gerrit.rest('PUT', `/accounts/${name}`, { http_password: HTTP_PASSWORD, email: `${name}@example.com` })._account_id;

export function canPush({ gerrit, env }, name, email = `${name}@example.com`) {
  const url = gerrit.remote('demo').replace('admin', name);
  const identity = Object.fromEntries(
    ['AUTHOR', 'COMMITTER'].flatMap((role) => [
      [`GIT_${role}_NAME`, name],
      [`GIT_${role}_EMAIL`, email],
    ]),
  );
  const steps = `git clone -q ${url} . && git commit -q --allow-empty -m "$PWD" && git push -q origin HEAD:refs/for/master`;
  return paste(steps, temporaryDir(), { ...env, ...identity }).status === 0;
}

export const canManage = ({ gerrit }, person, bot) =>
  curl('-u', `${person}:${HTTP_PASSWORD}`, `${gerrit.url}/a/config/server/serviceuser~serviceusers/${bot}`).startsWith(
    ")]}'",
  );
