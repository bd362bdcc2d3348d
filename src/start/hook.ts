import { runHook } from '../hook/run.js';
import { entryPoint, tuneHeap } from './entry-point.js';

/** After this delay, Node's own modules are loaded, and a scan has only just begun. */
const TUNE_AFTER_MS = 100;

export const { runCommand, runAsProcess } = entryPoint(([, ...args]) => {
  setTimeout(tuneHeap, TUNE_AFTER_MS).unref();
  return runHook(args);
});
