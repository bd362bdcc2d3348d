import { RELEASES, VERSIONS } from './release.mjs';
import { Gerrit } from './server.mjs';

/** Builds each release and its empty site once, before the test files start side by side. */
export default async function setup() {
  for (const [version, [java]] of Object.entries(RELEASES)) {
    if (VERSIONS.includes(version)) await (await Gerrit.create(version)).destroy();
    else
      console.warn(
        `SKIPPED: Gerrit ${version} is not tested. It needs a JDK ${java}, and GERRIT_VERSIONS must not leave it out.`,
      );
  }
  if (VERSIONS.length === 0) throw new Error('no release of Gerrit can run here');
}
