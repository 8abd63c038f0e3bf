/** "1 row", "12,345 rows". Written out because the first use of `Intl` costs more than the rest of start-up. */
export const counted = (count: number, noun: string): string =>
  `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${count === 1 ? "" : "s"}`;
