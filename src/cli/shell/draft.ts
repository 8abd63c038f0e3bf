import { graphemes, widthOf } from "../terminal-text.ts";

const WORD = /[\p{L}\p{M}\p{N}_$]/u;

/** The text being edited and its cursor. Positions are offsets into the text, and never split a character. */
export class Draft {
  text = "";
  cursor = 0;
  readonly #undo: { readonly text: string; readonly cursor: number }[] = [];
  /** Where the last letter went. One that follows it is undone with it. */
  #typedUpTo = -1;

  /** Leaves the cursor after the new text. */
  replace(from: number, to: number, text: string): void {
    if (from === to && text === "") return;
    const isLetter = from === to && text.length === 1 && WORD.test(text);
    if (!isLetter || from !== this.#typedUpTo) this.#undo.push({ text: this.text, cursor: this.cursor });
    this.text = this.text.slice(0, from) + text + this.text.slice(to);
    this.cursor = from + text.length;
    this.#typedUpTo = isLetter ? this.cursor : -1;
  }

  insert(text: string): void {
    this.replace(this.cursor, this.cursor, text);
  }

  set(text: string): void {
    this.replace(0, this.text.length, text);
  }

  /** Deletes from the cursor to a position on either side, and returns what stood there. */
  deleteTo(position: number): string {
    const [from, to] = [Math.min(position, this.cursor), Math.max(position, this.cursor)];
    const deleted = this.text.slice(from, to);
    this.replace(from, to, "");
    return deleted;
  }

  undo(): void {
    Object.assign(this, this.#undo.pop());
    this.#typedUpTo = -1;
  }

  lineStart(at = this.cursor): number {
    return at === 0 ? 0 : this.text.lastIndexOf("\n", at - 1) + 1;
  }

  lineEnd(at = this.cursor): number {
    const end = this.text.indexOf("\n", at);
    return end < 0 ? this.text.length : end;
  }

  left(): number {
    const last = [...graphemes(this.text.slice(this.lineStart(), this.cursor))].at(-1);
    return Math.max(0, this.cursor - (last?.length ?? 1));
  }

  right(): number {
    const [next] = graphemes(this.text.slice(this.cursor, this.lineEnd()));
    return Math.min(this.text.length, this.cursor + (next?.length ?? 1));
  }

  wordLeft(): number {
    return this.cursor - lengthOfWord([...this.text.slice(0, this.cursor)].reverse());
  }

  wordRight(): number {
    return this.cursor + lengthOfWord(this.text.slice(this.cursor));
  }

  /** The same column of the line above, if there is one. */
  above(): number | undefined {
    return this.lineStart() === 0 ? undefined : this.#sameColumn(this.lineStart(this.lineStart() - 1));
  }

  below(): number | undefined {
    return this.lineEnd() === this.text.length ? undefined : this.#sameColumn(this.lineEnd() + 1);
  }

  #sameColumn(lineStart: number): number {
    let columns = widthOf(this.text.slice(this.lineStart(), this.cursor));
    let position = lineStart;
    for (const character of graphemes(this.text.slice(lineStart, this.lineEnd(lineStart)))) {
      columns -= widthOf(character);
      if (columns < 0) break;
      position += character.length;
    }
    return position;
  }
}

/** Up to the end of the first word. */
function lengthOfWord(characters: Iterable<string>): number {
  let length = 0;
  let inWord = false;
  for (const character of characters) {
    if (inWord && !WORD.test(character)) break;
    inWord = WORD.test(character);
    length += character.length;
  }
  return length;
}
