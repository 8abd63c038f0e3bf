import stringWidth from "string-width";

const isPlain = (text: string): boolean => /^[ -~]*$/.test(text);

/** How many cells of a terminal the text takes. Colours take none. */
export const widthOf = (text: string): number => (isPlain(text) ? text.length : stringWidth(text));

export const padStart = (text: string, width: number): string => " ".repeat(Math.max(0, width - widthOf(text))) + text;
export const padEnd = (text: string, width: number): string => text + " ".repeat(Math.max(0, width - widthOf(text)));

let segmenter: Intl.Segmenter | undefined;

/** The characters as a reader sees them: an accent stays with its letter, and a composed emoji is one. */
export function* graphemes(text: string): Generator<string> {
  if (isPlain(text)) yield* text;
  else {
    segmenter ??= new Intl.Segmenter();
    for (const { segment } of segmenter.segment(text)) yield segment;
  }
}

export function cut(text: string, width: number, ellipsis: string): string {
  if (widthOf(text) <= width) return text;
  let kept = "";
  let used = ellipsis.length;
  for (const character of graphemes(text)) {
    used += widthOf(character);
    if (used > width) break;
    kept += character;
  }
  return kept + ellipsis;
}

/** Breaks a line at its spaces where it can. The later parts of an indented line, or a tree's branch, hang under it. */
export function wrap(line: string, width: number): string[] {
  const lead = /^(?:[ :]*[+:]- |[ :]* )/.exec(line)?.[0] ?? "";
  const indent = lead.length < width / 2 ? lead.replace("+", " ").replace("-", " ") : "";
  const parts: string[] = [];
  let rest = line;
  while (widthOf(rest) > width) {
    const fitting = cut(rest, width, "");
    const space = rest.lastIndexOf(" ", fitting.length);
    const end = space > indent.length ? space : fitting.length;
    if (end <= indent.length) break;
    parts.push(rest.slice(0, end));
    rest = indent + rest.slice(end).trimStart();
  }
  return [...parts, rest];
}
