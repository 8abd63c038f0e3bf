// Stands for better-sqlite3, and loads it on first use. A short query over files never needs it.
const load = () => require("better-sqlite3");

export default new Proxy(class {}, {
  construct: (_, args) => Reflect.construct(load(), args),
  get: (_, name) => load()[name],
});
