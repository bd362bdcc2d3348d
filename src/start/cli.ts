import { runProgram } from '../cli/program.js';
import { failOnShortWrites } from '../report/output.js';
import { entryPoint, tuneHeap } from './entry-point.js';

export const { runCommand, runAsProcess } = entryPoint((args) => {
  tuneHeap();
  failOnShortWrites(process.stdout);
  return runProgram(args);
});
