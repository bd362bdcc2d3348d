// Runs one command after another with the built program. command-client.ts has the other side.
const { readFileSync, readSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

const [program, dir] = process.argv.slice(2);
const { runCommand } = require(program);

const LONGEST_COMMAND_MS = 300_000;
const START_PIPE = 3;
const output = {};

for (const name of ['stdout', 'stderr']) {
  process[name].write = (text, onWritten) => {
    output[name] += text;
    onWritten?.();
  };
}

/** A request has the directory, the number of arguments, the arguments and the environment, each ended by a NUL. */
function takeRequest() {
  const [cwd, amount, ...rest] = readFileSync(join(dir, 'request'), 'utf8').split('\0').slice(0, -1);
  const args = rest.splice(0, Number(amount));
  const env = Object.fromEntries(rest.map((variable) => variable.split(/=(.*)/s)));
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  return args;
}

async function serve() {
  // Each byte in the pipe starts a command. The pipe ends with the process of the tests.
  while (readSync(START_PIPE, Buffer.alloc(1)) > 0) {
    Object.assign(output, { stdout: '', stderr: '' });
    const timer = setTimeout(() => {
      throw new Error('the command did not end');
    }, LONGEST_COMMAND_MS);
    const status = await runCommand(takeRequest());
    clearTimeout(timer);
    for (const [name, text] of Object.entries(output)) writeFileSync(join(dir, name), text);
    writeFileSync(join(dir, 'status'), `${status}\n`);
  }
}

serve().then(() => process.exit());
