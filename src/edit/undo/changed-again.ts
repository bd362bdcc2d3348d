import { Refusal } from '../refusal.js';

export const changedAgain = (what: string): Refusal =>
  new Refusal(`${what} has changed again since the edit, or the edit is undone already`);
