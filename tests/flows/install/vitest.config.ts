import { defineConfig } from "vitest/config";

// Apart from `npm test`, because it installs from the registry.
export default defineConfig({
  test: { include: ["tests/flows/install/*.check.ts"], testTimeout: 900_000, hookTimeout: 120_000 },
});
