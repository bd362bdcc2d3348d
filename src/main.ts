#!/usr/bin/env node
// An upgrade replaces one file at a time, so this one shares nothing with the two that it loads but `EntryPoint`.
import { join } from 'node:path';
import { compileEagerly, loadBundle } from './base/code-cache.js';
import { isHook } from './start/arguments.js';
import type { EntryPoint } from './start/entry-point.js';

const HOOK_BUNDLE = join(__dirname, 'hook.cjs');

// Hooks go round the argument parser: it costs start-up time, and Gerrit's values may look like options.
const entryPointFor = (args: string[]): EntryPoint =>
  isHook(args) ? (loadBundle(HOOK_BUNDLE) as EntryPoint) : require(join(__dirname, 'cli.cjs'));

/** Runs one command line, and returns its exit status. */
export const runCommand = (args: string[]): Promise<number> => entryPointFor(args).runCommand(args);

/** For the installer, which calls it in a Node that was started like a hook's. */
export const compileHook = (): Buffer => compileEagerly(HOOK_BUNDLE);

function fail(cause: string): void {
  process.exitCode = 2;
  process.stderr.write(`idguard: the program could not start: ${cause}\n`);
}

function start(args: string[]): void {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  try {
    if (major < 20 || (major === 20 && minor < 5)) fail(`Node 20.5 or later is needed, and this is ${process.version}`);
    else entryPointFor(args).runAsProcess(args);
  } catch (error) {
    // A pusher has no business with the server's directories.
    const [cause] = String(error).replaceAll(`${__dirname}/`, '').split('\n');
    fail(`${cause}. Install idguard again`);
  }
}

if (require.main === module) start(process.argv.slice(2));
