import { availableParallelism } from "node:os";
import { defaultExclude, defineConfig } from "vitest/config";

const SLOW = "tests/**/*.slow.test.ts";
const CHAOS = "tests/chaos/chaos.slow.test.ts";

const settings = {
  setupFiles: ["tests/support/real-clock.ts"],
  // Each worker loads the program once, and what a test replaces is put back before the next.
  isolate: false,
  restoreMocks: true,
  unstubEnvs: true,
  // Ceilings for a hung test, not expectations of speed.
  testTimeout: 60_000,
  hookTimeout: 60_000,
  expect: { poll: { timeout: 30_000, interval: 20 } },
};

export default defineConfig({
  test: {
    // `npm test` runs the first of these, and `npm run test:all` runs them all.
    projects: [
      { test: { ...settings, name: "quick", include: ["tests/**/*.test.ts"], exclude: [...defaultExclude, SLOW] } },
      { test: { ...settings, name: "slow", include: [SLOW], exclude: [...defaultExclude, CHAOS] } },
      // Its many processes would starve the tests beside it, so it runs alone, after them.
      { test: { ...settings, name: "chaos", include: [CHAOS], sequence: { groupOrder: 1 } } },
    ],
    // Tests spend about half of their time waiting for other processes and for timers.
    maxWorkers: Math.min(2 * availableParallelism(), 8),
    globalSetup: ["tests/support/build.ts"],
    reporters: ["default", "./tests/support/skipped-reporter.ts"],
    coverage: { include: ["src/**/*.ts"], reporter: ["text-summary", "html", "json-summary"], reportOnFailure: true },
  },
});
