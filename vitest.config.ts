import { defineConfig } from 'vitest/config';

// The limits only stop a hung test. Speed is the benchmark's business.
const common = {
  chaiConfig: { truncateThreshold: 600 },
  testTimeout: 400_000,
  hookTimeout: 600_000,
  setupFiles: ['test/support/environment.ts'],
};

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      { test: { ...common, name: 'main', include: ['test/**/*.test.ts'], exclude: ['test/gerrit/**'] } },
      { test: { ...common, name: 'gerrit', include: ['test/gerrit/*.test.ts'], globalSetup: 'test/gerrit/setup.mjs' } },
    ],
  },
});
