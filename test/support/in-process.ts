// Starting Node takes longer than most commands. So one thread loads the built program once, and runs them all.
import { MessageChannel, receiveMessageOnPort, SHARE_ENV, Worker } from 'node:worker_threads';

const LONGEST_COMMAND_MS = 300_000;
const done = new Int32Array(new SharedArrayBuffer(4));
let commands = null;

function startThread(program) {
  const { port1, port2: port } = new MessageChannel();
  const options = { env: SHARE_ENV, execArgv: [], workerData: { program, port, done }, transferList: [port] };
  new Worker(new URL('command-thread.cjs', import.meta.url), options).unref();
  return port1;
}

/** Waits for the command, as spawnSync does. */
export function runInProcess(program, args, cwd = process.cwd()) {
  commands ??= startThread(program);
  const home = process.cwd();
  process.chdir(cwd);
  Atomics.store(done, 0, 0);
  commands.postMessage(args);
  const outcome = Atomics.wait(done, 0, 0, LONGEST_COMMAND_MS);
  process.chdir(home);
  if (outcome !== 'timed-out') return receiveMessageOnPort(commands).message;
  commands = null;
  throw new Error(`idguard ${args.join(' ')} did not end`);
}
