import { defineConfig } from "vitest/config";

// Packing and installing is slow and needs the registry, so `npm run test:package` runs this apart from `npm test`.
export default defineConfig({
  test: { include: ["test/package/*.check.ts"], testTimeout: 120_000, hookTimeout: 600_000 },
});
