// With --bundle-node, the hooks get their own copy of Node, and an `idguard` command that uses it. All paths between
// those files are relative, so the site works on a host without Node and wherever it is mounted.

import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import commandScript from '../../hooks/command.sh';
import { BUNDLED_COMMAND } from '../advice/program.js';
import { shellLine } from '../advice/shell.js';
import { CannotRun } from '../base/errors.js';
import { ifPresent, readAt } from '../base/files.js';
import { type DiskChange, planFile } from './disk-changes.js';
import { PROGRAM_FILE, programDirectory } from './program-files.js';

const HEADER_BYTES = 4096;

export const bundledNodeIn = (hooksDir: string): string => join(programDirectory(hooksDir), 'node');
export const bundledCommandIn = (hooksDir: string): string => join(programDirectory(hooksDir), BUNDLED_COMMAND);

/** Either file is enough, so that an upgrade restores the other one. */
export const hasBundledNode = (hooksDir: string): boolean =>
  existsSync(bundledNodeIn(hooksDir)) || existsSync(bundledCommandIn(hooksDir));

/** The libraries that the running Node expects from its package manager, as the builds of Debian and Alpine do. */
const librariesOutsideNode = (): string[] =>
  Object.entries(process.config.variables)
    .filter(([name, value]) => /^node_shared(_|$)/.test(name) && value === true)
    .map(([name]) => (name === 'node_shared' ? 'libnode' : name.slice('node_shared_'.length)));

/**
 * Reads the name of the dynamic loader from the start of a Linux program. That name identifies the C library and the
 * processor.
 */
function loaderOf(program: string): string | undefined {
  const descriptor = ifPresent(() => openSync(program, 'r'));
  if (descriptor === undefined) return undefined;
  try {
    return /ld-(linux|musl)[\w.-]*/.exec(readAt(descriptor, 0, HEADER_BYTES).toString('latin1'))?.[0];
  } finally {
    closeSync(descriptor);
  }
}

/** An upgrade that runs outside Gerrit's container must not swap a Node that works there for one that does not. */
function whyNotAnUpgrade(hooksDir: string): string | undefined {
  const bundledLoader = loaderOf(bundledNodeIn(hooksDir));
  const ownLoader = loaderOf(process.execPath);
  if (bundledLoader === undefined || bundledLoader === ownLoader) return undefined;
  return `the bundled Node is built for another system (${bundledLoader}) than this one (${ownLoader ?? process.platform})`;
}

/** Throws unless the running Node can become the bundled one. */
export function requireNodeToBundle(hooksDir: string, isAskedFor: boolean): void {
  const libraries = librariesOutsideNode();
  if (libraries.length > 0)
    throw new CannotRun(
      `${process.execPath} cannot be bundled, because it does not run without other files of its package (${libraries.join(', ')}). Nothing was changed. Run this command with a Node from nodejs.org, or from the image node:22 or node:22-alpine`,
    );
  const difference = isAskedFor ? undefined : whyNotAnUpgrade(hooksDir);
  if (difference)
    throw new CannotRun(
      `${difference}. Nothing was changed. To replace it all the same, add --bundle-node. To keep it, upgrade where Gerrit runs, with that Node`,
      shellLine([bundledNodeIn(hooksDir), join(__dirname, PROGRAM_FILE), ...process.argv.slice(2)]),
    );
}

export const planBundledNode = (hooksDir: string): DiskChange[] => [
  ...planFile(bundledNodeIn(hooksDir), readFileSync(process.execPath)),
  ...planFile(bundledCommandIn(hooksDir), Buffer.from(commandScript)),
];
