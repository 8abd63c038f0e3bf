// dist/testing.js
export const { harness } = require("./engine.js").testing();
