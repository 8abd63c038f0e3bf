// dist/engine.js: all of ptfsql in one file. Each part sets up its modules when it is first asked for.
export const command = () => require("../../src/cli/main.ts");
export const library = () => require("../../src/library/index.ts");
export const testing = () => require("../../src/testing/index.ts");
