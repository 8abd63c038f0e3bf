// Writes the fixture of the present format version: node scripts/run.mjs test/durability/make-fixture.ts
import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { FORMAT_VERSION } from "../../src/storage/sqlite/schema.ts";
import { firstDay, firstFolder } from "./everything.ts";

const folder = firstFolder();
await firstDay(folder);
mkdirSync(new URL("../fixtures", import.meta.url), { recursive: true });
copyFileSync(join(folder, "app.db"), new URL(`../fixtures/format-${FORMAT_VERSION}.db`, import.meta.url));
