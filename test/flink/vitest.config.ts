import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

// One file at a time, since each has a JVM. The first test of a run may have to wait for Flink to be fetched.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/flink/*.test.ts"],
    exclude: [],
    fileParallelism: false,
    testTimeout: 900_000,
    hookTimeout: 900_000,
    env: {
      ...base.test?.env,
      PTFSQL_JAVA_OPTIONS: "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=400m",
    },
  },
});
