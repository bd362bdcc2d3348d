import { existsSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ensureDirectory } from '../files.js';
import { type Action, PUBLIC_MODE, writeFile } from './actions.js';

/** The entry point comes last, and each file works with any version of the others, so that an upgrade is atomic. */
const PROGRAM_FILES = ['THIRD-PARTY-LICENSES.txt', 'isomorphic-git.cjs', 'idguard.cjs'];
const CREATED_MARK = 'hooks-directory-was-created';

const programDirectory = (hooksDir: string): string => join(hooksDir, 'idguard.d');

/** The program is copied beside the hooks, so that they outlive the checkout or package that it came from. */
export function planProgramCopy(hooksDir: string): Action[] {
  const directory = programDirectory(hooksDir);
  const creation = [
    { description: `create ${hooksDir}`, apply: () => ensureDirectory(hooksDir, PUBLIC_MODE) },
    ...writeFile(join(directory, CREATED_MARK), Buffer.alloc(0)),
  ];
  return [
    ...(existsSync(hooksDir) ? [] : creation),
    ...PROGRAM_FILES.flatMap((name) => writeFile(join(directory, name), readFileSync(join(__dirname, name)))),
  ];
}

export function planProgramRemoval(hooksDir: string): Action[] {
  const directory = programDirectory(hooksDir);
  const apply = (): void => {
    const wasCreated = existsSync(join(directory, CREATED_MARK));
    rmSync(directory, { recursive: true });
    if (wasCreated && readdirSync(hooksDir).length === 0) rmdirSync(hooksDir);
  };
  return existsSync(directory) ? [{ description: `remove ${directory}`, apply }] : [];
}
