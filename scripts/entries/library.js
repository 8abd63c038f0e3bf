// Stands for src/library in dist/index.js, so that a file that only defines a function never loads the engine.
export const open = (options) => require("./engine.js").library().open(options);
