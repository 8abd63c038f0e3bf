import type { SourceText } from "../core/errors.ts";
import { visible } from "../core/visible.ts";
import type { Statement } from "../parser/ast.ts";
import type { Outcome, RunOptions } from "../session/index.ts";
import { isJob, Session } from "../session/index.ts";
import type { Options } from "./options.ts";
import { openPrinter } from "./printers/index.ts";
import { formatError, formatNotice } from "./report.ts";
import { Signals } from "./signals.ts";

const writeTrace = (lines: readonly string[]): void => void process.stderr.write(`${lines.map(visible).join("\n")}\n`);

/** A session joined to the process: results go to stdout, everything else to stderr, and signals stop jobs. */
export class Client {
  readonly session: Session;
  readonly signals = new Signals();
  readonly #options: Options;

  constructor(options: Options, stdinIsRows: boolean) {
    this.#options = options;
    this.session = new Session({
      file: options.db,
      stdin: stdinIsRows ? process.stdin : undefined,
      stdout: process.stdout,
      overrides: options.overrides,
      notify: (notice) => process.stderr.write(formatNotice(notice, this.#mask)),
    });
  }

  /** Runs the statements one after another, up to the first that fails, is stopped or loses its reader. */
  async runScripts(sources: readonly SourceText[], jobName?: string): Promise<Outcome> {
    const lastJob = jobName === undefined ? undefined : this.#lastJob(sources);
    for (const source of sources) {
      for (const statement of this.session.parse(source)) {
        if (statement.kind === "quit") return "completed";
        const named = statement.span.source === lastJob?.span.source && statement.span.start === lastJob.span.start;
        const outcome = await this.execute(statement, { jobName: named ? jobName : undefined });
        if (outcome !== "completed") return outcome;
        if (this.signals.received) return "stopped";
      }
    }
    return "completed";
  }

  execute(statement: Statement, extra: Partial<RunOptions>): Promise<Outcome> {
    const { format = "table", fresh, drain, allowDroppedState, resetWatermark, trace, traceKey } = this.#options;
    return this.session.execute(statement, {
      signal: this.signals.signal,
      openResults: (shape) => openPrinter(format, shape, this.session.settings.current(), process.stdout),
      beforeJob: () => this.signals.watch(),
      trace: trace || traceKey !== undefined ? { key: traceKey, write: writeTrace } : undefined,
      fresh,
      drain,
      allowDroppedState,
      resetWatermark,
      continuing: this.#options.continue,
      ...extra,
    });
  }

  report(error: unknown): void {
    process.stderr.write(formatError(error, this.#mask));
  }

  readonly #mask = (text: string): string => this.session.catalog.mask(text);

  /** A syntax error hides which job is the last, so with --job it is reported before anything runs. */
  #lastJob(sources: readonly SourceText[]): Statement | undefined {
    const statements = sources.flatMap((source) => [...this.session.parse(source)]);
    return statements.findLast(
      (statement) => isJob(statement) || (statement.kind === "createTable" && statement.query),
    );
  }
}
