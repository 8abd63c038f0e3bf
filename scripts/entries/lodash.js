// Stands for lodash-es under Chevrotain, which calls these three for every token and production of the grammar.
// Lodash reads each key as a path, which made building the parser a fifth of a short run. Chevrotain's keys are plain.
export * from "lodash-es/lodash.js";

export const assign = Object.assign;
export const has = (object, key) => object != null && Object.hasOwn(object, key);

export function pickBy(object, test) {
  const picked = {};
  for (const key in object) if (test(object[key], key)) picked[key] = object[key];
  return picked;
}
