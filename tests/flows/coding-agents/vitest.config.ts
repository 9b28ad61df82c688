import { defineConfig } from "vitest/config";

// Apart from `npm test`, because it installs three large programs from the registry.
export default defineConfig({
  test: {
    include: ["tests/flows/coding-agents/*.check.ts"],
    globalSetup: ["tests/support/build.ts"],
    testTimeout: 300_000,
    hookTimeout: 900_000,
  },
});
