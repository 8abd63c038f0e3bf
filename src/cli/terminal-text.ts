import stringWidth from "string-width";

const NAMED: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Control characters, and the marks that reorder text. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Text that a terminal shows on one line and does not obey. */
export const visible = (text: string): string =>
  text.replace(
    UNSAFE,
    (character) => NAMED[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

const isPlain = (text: string): boolean => /^[ -~]*$/.test(text);

/** How many cells of a terminal the text takes. */
export const widthOf = (text: string): number => (isPlain(text) ? text.length : stringWidth(text));

export const padStart = (text: string, width: number): string => " ".repeat(Math.max(0, width - widthOf(text))) + text;
export const padEnd = (text: string, width: number): string => text + " ".repeat(Math.max(0, width - widthOf(text)));

export function cut(text: string, width: number, ellipsis: string): string {
  if (widthOf(text) <= width) return text;
  let kept = "";
  for (const character of text) {
    if (widthOf(kept + character) + ellipsis.length > width) break;
    kept += character;
  }
  return kept + ellipsis;
}
