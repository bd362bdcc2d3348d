// Starting Node takes longer than most commands. So one process loads the built program once, and runs them all.
// Named pipes lead to it, because both a synchronous test and a shell can wait on those.
import { spawn, spawnSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** If the server crashes, its command ends with this status and the error, and a new server takes the next one. */
const RESTARTING = 'until "$@" 2>crash; do mv crash stderr; : >stdout; echo 70 >status; done; rm -r "$PWD"';

let server = null;

function startServer(program) {
  const dir = mkdtempSync(join(tmpdir(), 'idguard-commands-'));
  spawnSync('mkfifo', ['start', 'status'], { cwd: dir });
  const start = openSync(join(dir, 'start'), 'r+');
  const input = openSync(join(dir, 'start'), 'r');
  const script = join(import.meta.dirname, 'command-server.cjs');
  const command = [process.execPath, script, program, dir];
  spawn('sh', ['-c', RESTARTING, 'sh', ...command], { cwd: dir, stdio: ['ignore', 'ignore', 'ignore', input] }).unref();
  closeSync(input);
  return { dir, start };
}

/** Returns the directory that has the server's pipes and files. */
export function serverFor(program) {
  server ??= startServer(program);
  return server.dir;
}

/** Waits for the command, as spawnSync does. */
export function runOnServer(program, args, { cwd = process.cwd(), env }) {
  const dir = serverFor(program);
  const variables = Object.entries({ ...process.env, ...env }).filter(([, value]) => value !== undefined);
  const fields = [cwd, args.length, ...args, ...variables.map((variable) => variable.join('=')), ''];
  writeFileSync(join(dir, 'request'), fields.join('\0'));
  writeSync(server.start, '\n');
  const [status, stdout, stderr] = ['status', 'stdout', 'stderr'].map((name) => readFileSync(join(dir, name), 'utf8'));
  return { status: Number(status), stdout, stderr };
}

/** The same for a shell with the variables SERVER, NODE and PROGRAM. Some commands need a process, as in `idguard`. */
export const SHELL_FUNCTION = `idguard() (
  [ -z "$NODE_OPTIONS$GIT_IS_WRAPPED" ] || exec "$NODE" "$PROGRAM" "$@"
  for word; do [ "$word" != - ] || exec "$NODE" "$PROGRAM" "$@"; done
  { printf '%s\\0' "$PWD" $# "$@"; env -0; } >"$SERVER/request"
  echo >"$SERVER/start"
  read -r status <"$SERVER/status"
  cat "$SERVER/stdout"
  [ ! -s "$SERVER/stderr" ] || cat "$SERVER/stderr" >&2
  exit "$status"
)`;
