import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

export function exec(program, args, options) {
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });
  if (status !== 0) throw error ?? new Error(`${program} ${args.join(' ')} ended with ${status}: ${stdout}${stderr}`);
  return stdout;
}

// A port that the system chooses may be given out again before a server has started on it. So each of vitest's workers
// goes through a range of its own, below the ports that the system uses.
const PORTS_PER_WORKER = 1000;
const FIRST_PORT = 10_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 22) * PORTS_PER_WORKER;
let portsTried = randomInt(PORTS_PER_WORKER);

export async function freePort() {
  for (let attempt = 0; attempt < PORTS_PER_WORKER; attempt++) {
    const port = FIRST_PORT + (portsTried++ % PORTS_PER_WORKER);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
    } catch {
      continue;
    }
    await once(server.close(), 'close');
    return port;
  }
  throw new Error(`none of the ${PORTS_PER_WORKER} ports from ${FIRST_PORT} is free`);
}

export const curl = (...args) => exec('curl', ['--silent', '--show-error', '--noproxy', '*', '--globoff', ...args]);

export const accountIn = (text) => Number(/"_account_id": *(\d+)/.exec(text)?.[1]) || 'refused';
