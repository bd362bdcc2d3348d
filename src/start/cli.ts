import { runProgram } from '../cli/program.js';
import { failOnShortWrites } from '../report/output.js';
import { entryPoint } from './entry-point.js';
import { tuneHeap } from './heap.js';

export const { runCommand, runAsProcess } = entryPoint((args) => {
  tuneHeap();
  failOnShortWrites(process.stdout);
  return runProgram(args);
});
