import { createInterface } from "node:readline";
import { isComplete } from "../../parser/index.ts";
import type { Client } from "../client.ts";

/** Reads statements from the terminal and runs them. An error or a Ctrl-C ends the statement, not the shell. */
export async function runShell(client: Client): Promise<void> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  let text = "";
  const prompt = (): void => {
    terminal.setPrompt(text === "" ? "ptfsql> " : "   ...> ");
    terminal.prompt();
  };
  terminal.on("SIGINT", () => {
    text = "";
    terminal.write(null, { ctrl: true, name: "u" });
    prompt();
  });
  prompt();
  for await (const line of terminal) {
    text += `${line}\n`;
    if (isComplete(text)) {
      process.stdin.setRawMode(false);
      try {
        for (const statement of client.session.parse({ text })) {
          if (statement.kind === "quit") return;
          if ((await client.execute(statement, { preview: true })) !== "completed") break;
        }
      } catch (error) {
        client.report(error);
      }
      if (client.signals.received === "SIGTERM") return;
      client.signals.reset();
      process.stdin.setRawMode(true);
      text = "";
    }
    prompt();
  }
}
