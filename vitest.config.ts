import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    // `npm test` leaves out the files named *.slow.test.ts, and `npm run test:all` runs them too.
    include: ["tests/**/*.test.ts"],
    globalSetup: ["tests/support/build.ts"],
    setupFiles: ["tests/support/real-clock.ts"],
    reporters: ["default", "./tests/support/skipped-reporter.ts"],
    // Each worker loads the program once, and what a test replaces is put back before the next.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    // Tests spend about half of their time waiting for other processes and for timers.
    maxWorkers: Math.min(2 * availableParallelism(), 8),
    // Ceilings for a hung test, not expectations of speed.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
    coverage: { include: ["src/**/*.ts"], reporter: ["text-summary", "html", "json-summary"], reportOnFailure: true },
  },
});
