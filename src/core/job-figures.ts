/** How a job is doing. Counts are of this run, and times are epoch milliseconds. */
export interface JobFigures {
  readonly rowsRead: number;
  /** How much of the input has been read, from 0 to 1, if all of it has a size. */
  readonly fraction: number | undefined;
  readonly inputs: readonly {
    readonly name: string;
    readonly rows: number;
    readonly watermark: number | null;
    /** It has no row just now. */
    readonly waiting: boolean;
  }[];
  readonly pendingTimers: number;
  /** Rows that were late or skipped. */
  readonly droppedRows: number;
  /** When this run last committed. */
  readonly lastCheckpoint: number | undefined;
}
