import { runProgram } from '../cli/program.js';
import { entryPoint } from './entry-point.js';
import { tuneHeap } from './heap.js';

export const { runCommand, runAsProcess } = entryPoint((args) => {
  tuneHeap();
  return runProgram(args);
});
