import { test } from 'vitest';

/** Like `test.for`, for cases that repeat one check by other routes. `npm test` runs the first, and `test:slow` the others. */
export const testFirstOf =
  ([first, ...others]) =>
  (title, body) => {
    test.for([first])(title, body);
    test.for(others)(title, { tags: ['slow'] }, body);
  };
