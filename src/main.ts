#!/usr/bin/env node
// The `idguard` executable, which loads either the hook's bundle or the command line's. An upgrade replaces one file at
// a time, so this file shares only the `EntryPoint` interface with those two bundles.
import { join } from 'node:path';
import { compileEagerly, loadBundle } from './base/code-cache.js';
import { isHook } from './start/arguments.js';
import type { EntryPoint } from './start/entry-point.js';

const HOOK_BUNDLE = join(__dirname, 'hook.cjs');

// Hooks bypass the argument parser, because it slows the start, and because Gerrit's values may look like options.
const entryPointFor = (args: string[]): EntryPoint =>
  isHook(args) ? (loadBundle(HOOK_BUNDLE) as EntryPoint) : require(join(__dirname, 'cli.cjs'));

/** Runs one command line, and returns its exit status. */
export const runCommand = (args: string[]): Promise<number> => entryPointFor(args).runCommand(args);

/**
 * Returns the content of hook.cache. The installer calls this in a Node process that is started like a hook's, because
 * V8 only accepts code that was compiled with the same flags.
 */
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
    // The message may reach a pusher, who should not see the server's directories.
    const [cause] = String(error).replaceAll(`${__dirname}/`, '').split('\n');
    fail(`${cause}. Install idguard again`);
  }
}

if (require.main === module) start(process.argv.slice(2));
