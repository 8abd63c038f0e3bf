/** SQL counts a string in code points and JavaScript in UTF-16 units. Without surrogates the two agree. */

const SURROGATE = /[\ud800-\udfff]/;

export const characterCount = (text: string): number => (SURROGATE.test(text) ? Array.from(text).length : text.length);

/** `text.slice`, by code points. */
export function sliceCharacters(text: string, start: number, end?: number): string {
  return SURROGATE.test(text) ? Array.from(text).slice(start, end).join("") : text.slice(start, end);
}
