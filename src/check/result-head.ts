import type { Advice } from '../base/advice.js';
import type { Mode } from '../gerrit/mode.js';
import { type Site, siteNotices } from '../site/site.js';
import { divergedRefNotices, type Tip } from '../site/tip.js';
import type { Checked } from './checked.js';

/** The first fields in the JSON output of every command that reads the notes. */
export interface ResultHead {
  version: 1;
  mode: Mode;
  modeSource: string;
  checked: Checked[];
  notices: Advice[];
}

export const resultHead = (site: Site, tip: Tip, ...notices: Advice[]): ResultHead => ({
  version: 1,
  mode: site.mode,
  modeSource: site.settings.mode.source,
  checked: [{ ref: tip.ref, commit: tip.commit.oid, source: tip.source, since: null }],
  notices: [...divergedRefNotices(tip), ...siteNotices(site), ...notices],
});
