const { workerData } = require('node:worker_threads');

const { program, port, done } = workerData;
const { runCommand } = require(program);

function answer(result) {
  port.postMessage(result);
  Atomics.store(done, 0, 1);
  Atomics.notify(done, 0);
}

port.on('message', async (args) => {
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    process[name].write = (text, onWritten) => {
      output[name] += text;
      onWritten?.();
    };
  }
  const status = await runCommand(args);
  answer({ status, ...output });
});
process.on('uncaughtException', (error) => answer({ status: 2, stdout: '', stderr: error.stack }));
