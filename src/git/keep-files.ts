// `git repack -a -d` deletes every pack that no ref leads to, unless the pack has a `.keep` file. A new pack therefore
// has such a file until the refs have moved, as it does in `git receive-pack`. The file names the process that wrote it.

import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, readIfPresent, statIfPresent } from '../base/files.js';
import { isOtherRunning, THIS_PROCESS } from '../base/process-name.js';
import type { Location } from './location.js';

const PREFIX = 'idguard ';

export const KEEP_MESSAGE = PREFIX + THIS_PROCESS;

/** Removes the `.keep` files of this process, and those that a killed idguard has left behind. */
export function removeKeepFiles({ commonDir }: Location): void {
  const dir = join(commonDir, 'objects/pack');
  const names = ifPresent(() => readdirSync(dir)) ?? [];
  for (const path of names.filter((name) => name.endsWith('.keep')).map((name) => join(dir, name))) {
    const message = readIfPresent(path)?.toString().trimEnd();
    const writtenAt = statIfPresent(path)?.mtimeMs ?? 0;
    if (message?.startsWith(PREFIX) && !isOtherRunning(message.slice(PREFIX.length), writtenAt))
      rmSync(path, { force: true });
  }
}
