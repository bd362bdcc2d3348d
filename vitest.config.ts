import { defineConfig } from 'vitest/config';

// The limits only stop a hung test. Speed is the benchmark's business.
const common = { testTimeout: 300_000, hookTimeout: 300_000, setupFiles: ['test/support/environment.ts'] };

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      { test: { ...common, name: 'main', include: ['test/**/*.test.ts'], exclude: ['test/jgit/**'] } },
      { test: { ...common, name: 'jgit', include: ['test/jgit/*.test.ts'] } },
    ],
  },
});
