import { defineConfig } from 'vitest/config';

// The limits only stop a hung test. Speed is the benchmark's business.
const common = {
  chaiConfig: { truncateThreshold: 600 },
  testTimeout: 400_000,
  hookTimeout: 600_000,
  tags: [{ name: 'slow', description: 'limits, kills, packaging, rare installs, and repeats by other routes' }],
  setupFiles: ['test/support/environment.ts'],
};

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      {
        test: { ...common, name: 'main', isolate: false, include: ['test/**/*.test.ts'], exclude: ['test/gerrit/**'] },
      },
      { test: { ...common, name: 'gerrit', include: ['test/gerrit/*.test.ts'], globalSetup: 'test/gerrit/setup.mjs' } },
    ],
  },
});
