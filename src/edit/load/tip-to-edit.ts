import { CannotRun } from '../../base/errors.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import type { Site } from '../../site/site.js';
import { findTip, isAllProjects, requireTip, type Tip } from '../../site/tip.js';
import { belongsInAllProjects, isTrueOfAll } from '../action.js';
import type { EditRequest } from '../request.js';

/** Returns the tip to edit: that of the external IDs, or in All-Projects that of refs/meta/config. */
export async function tipToEdit(site: Site, { actions }: EditRequest): Promise<Tip> {
  const notes = await findTip(site, EXTERNAL_IDS_REF);
  if (notes && belongsInAllProjects(actions)) {
    throw new CannotRun(
      `${site.dir} is All-Users, but service users are stored in All-Projects. Run the command there, for example with -C ${site.projectDir('allProjects')}`,
    );
  }
  if (notes) return notes;
  const canRunInAllProjects = isTrueOfAll(actions, ({ applyInAllProjects }) => applyInAllProjects);
  const isInAllProjects = belongsInAllProjects(actions) || (canRunInAllProjects && (await isAllProjects(site)));
  return requireTip(site, isInAllProjects ? CONFIG_REF : EXTERNAL_IDS_REF);
}
