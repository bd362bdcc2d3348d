import { basename, dirname, join } from 'node:path';
import { once } from 'es-toolkit';
import { findProgram, isExecutable, realPath } from '../base/files.js';

export function shellWord(word: string): string {
  return /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export const shellLine = (words: readonly string[]): string => words.map(shellWord).join(' ');

/** The directory beside the hooks that has their copy of the program. */
export const PROGRAM_DIRECTORY = 'idguard.d';
/** The script in that directory that runs idguard with the bundled Node. */
export const BUNDLED_COMMAND = 'idguard';

/**
 * The command that starts idguard on this host. With a bundled Node it is the script's path, unless PATH finds that
 * same script.
 */
export const programName = once((): string => {
  const nodeDirectory = dirname(process.execPath);
  const command = join(nodeDirectory, BUNDLED_COMMAND);
  if (basename(nodeDirectory) !== PROGRAM_DIRECTORY || !isExecutable(command)) return 'idguard';
  const onPath = findProgram('idguard');
  return onPath && realPath(onPath) === command ? 'idguard' : command;
});
