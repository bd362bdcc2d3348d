import template from '../../hooks/launcher.sh';
import { readIfPresent } from '../files.js';
import type { Site } from '../gerrit/site.js';
import type { HookKind } from '../hook/kinds.js';
import { shellWord } from '../text.js';

const MARK = '#!/bin/sh\n# idguard launcher.';

/** `previous` leads from the launcher's directory to the hook that was there before. */
export function renderLauncher(kind: HookKind, previous: string, site: Site | undefined): Buffer {
  const values: Record<string, string> = {
    version: IDGUARD_VERSION,
    kind,
    node: process.execPath,
    previous,
    all_users: site?.allUsers ?? '',
    all_projects: site?.allProjects ?? '',
  };
  const fill = (line: string, name: string): string => (values[name] ? `${name}=${shellWord(values[name])}` : line);
  return Buffer.from(template.replace(/^(\w+)=''$/gm, fill));
}

/** The version of the launcher at this path, or undefined if there is none of ours. */
export function launcherVersion(path: string): string | undefined {
  const text = readIfPresent(path)?.toString();
  return text?.startsWith(MARK) ? (/^version=(.*)$/m.exec(text)?.[1] ?? 'unknown') : undefined;
}
