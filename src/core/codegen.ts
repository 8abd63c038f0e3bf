/**
 * Builds one JavaScript function from text. Users' names and values never become code:
 * they go in through `constant` or `quote`, and nothing else.
 */
export class CodeBuilder {
  readonly #constants = new Map<unknown, string>();
  #names = 0;

  /** The name under which the generated code sees `value`: a helper function, a table, a user's literal. */
  constant(value: unknown): string {
    if (Object.is(value, -0)) return "(-0)"; // A Map would take it for 0.
    let name = this.#constants.get(value);
    if (name === undefined) {
      name = `$${this.#constants.size}`;
      this.#constants.set(value, name);
    }
    return name;
  }

  /** A variable name that nothing else uses. */
  variable(): string {
    return `v${this.#names++}`;
  }

  /** Runs `body`, which ends by returning what was generated. */
  build<T>(body: string): T {
    return new Function(...this.#constants.values(), `"use strict";\n${body}`)(...this.#constants.keys());
  }
}

/** A JavaScript string literal. */
export const quote = (text: string): string => JSON.stringify(text);

/** A key for an object literal. A plain `"__proto__":` would set the prototype instead of a property. */
export const propertyKey = (name: string): string => (name === "__proto__" ? `[${quote(name)}]` : quote(name));
