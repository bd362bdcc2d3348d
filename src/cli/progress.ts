import yoctoSpinner from 'yocto-spinner';
import { isTerminal } from '../report/output.js';
import { formatNumber } from '../text.js';
import type { WorkspaceOptions } from '../workspace.js';
import { type CommonOptions, workspaceOptions } from './options.js';

const QUIET_FOR_MS = 500;

/** Runs the work with a count of the notes read, if it takes long and a person is watching. */
export async function withProgress<T>(
  options: CommonOptions,
  work: (options: WorkspaceOptions) => Promise<T>,
): Promise<T> {
  if (!isTerminal(process.stderr)) return work(workspaceOptions(options));
  const spinner = yoctoSpinner({ text: 'reading', stream: process.stderr });
  const timer = setTimeout(() => spinner.start(), QUIET_FOR_MS);
  const onProgress = (notesRead: number): void => {
    spinner.text = `read ${formatNumber(notesRead)} notes`;
  };
  try {
    return await work({ ...workspaceOptions(options), onProgress });
  } finally {
    clearTimeout(timer);
    spinner.stop();
  }
}
