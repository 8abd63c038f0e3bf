import stringWidth from "string-width";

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
