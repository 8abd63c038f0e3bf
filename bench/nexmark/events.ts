/**
 * The events of Nexmark's online auction, as CSV files. Of every 50 events one is a new person, three are new auctions
 * and 46 are bids. Most bids go to a few hot auctions and come from a few hot bidders, and both change as time passes.
 *
 * The files depend on the options alone. Times never fall, so no row is late under any timing of watermarks, and no two
 * bids on one auction have the same price, so a ranking of them has no ties.
 */
import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Random } from "../../src/connectors/datagen/random.ts";

export interface EventOptions {
  readonly events: number;
  readonly seed?: number;
  /** Events in a second of event time: 10,000 by default. */
  readonly perSecond?: number;
}

/** Five minutes before a day ends, so that a long run has two days to report on. */
const START = Date.UTC(2025, 6, 14, 23, 55);
const ROUND = 50;
const AUCTIONS_PER_ROUND = 3;
const FIRST_ID = 1000;
/** A hot person or auction gives way after this many new ones. */
const HOT_SPELL = 100;
const OPEN_AUCTIONS = 100;
const ACTIVE_PEOPLE = 1000;
/** A few bids name a person or an auction that is yet to come. */
const AHEAD = 10;
/** All the bids on one auction fall within this many events. */
const BIDDING_SPAN = 2000;
const CHANNELS = 10_000;
const SIDE_ROWS = 10_000;

const HOT_CHANNELS = ["Apple", "Google", "Facebook", "Baidu"];
const STATES = ["AZ", "CA", "ID", "OR", "WA", "WY"];
const CITIES = ["Tucson", "Fresno", "Nampa", "Eugene", "Tacoma", "Laramie", "Yuma", "Salem"];
const GIVEN_NAMES = ["Ada", "Bram", "Cleo", "Dev", "Edda", "Finn", "Gus", "Hana", "Ivo", "Juno"];
const SURNAMES = ["Abara", "Brandt", "Costa", "Dunne", "Eklund", "Fujii", "Grant", "Haas"];

class CsvFile {
  readonly #descriptor: number;
  #pending = "";

  constructor(folder: string, table: string) {
    this.#descriptor = openSync(join(folder, `${table}.csv`), "w");
  }

  add(...cells: readonly (string | number)[]): void {
    this.#pending += `${cells.join()}\n`;
    if (this.#pending.length > 1 << 16) this.#flush();
  }

  close(): void {
    this.#flush();
    closeSync(this.#descriptor);
  }

  #flush(): void {
    writeFileSync(this.#descriptor, this.#pending);
    this.#pending = "";
  }
}

const timestamp = (millis: number): string => new Date(millis).toISOString().slice(0, -1).replace("T", " ");

/** Writes person.csv, auction.csv, bid.csv and side_input.csv. A line of the first three takes about 200, 500 and 120 bytes. */
export function writeEvents(folder: string, { events, seed = 1, perSecond = 10_000 }: EventOptions): void {
  mkdirSync(folder, { recursive: true });
  const files = ["person", "auction", "bid", "side_input"].map((table) => new CsvFile(folder, table));
  const [persons, auctions, bids, sideInput] = files;

  const random = new Random(seed);
  random.startRow(0);
  const pick = <T>(choices: readonly T[]): T => choices[random.below(choices.length)];
  const letters = Array.from({ length: 1 << 16 }, () => String.fromCharCode(97 + random.below(26))).join("");
  const text = (average: number): string => {
    const start = random.below(letters.length - 2 * average);
    return letters.slice(start, start + Math.ceil(average * (0.8 + 0.4 * random.fraction())));
  };
  const price = (): number => Math.round(10 ** (2 + 6 * random.fraction()));
  const hot = (count: number): number => FIRST_ID + Math.floor((count - 1) / HOT_SPELL) * HOT_SPELL;
  const recent = (count: number, span: number): number => {
    const oldest = Math.max(0, count - span);
    return FIRST_ID + oldest + random.below(count - oldest + AHEAD);
  };
  const page = (): string => `https://nex.example/${text(4)}/${text(4)}/${text(4)}/item?q=1`;
  const hotChannels = HOT_CHANNELS.map((name) => `${name},${page()}`);
  const channels = Array.from(
    { length: CHANNELS },
    (_, id) => `channel-${id},${page()}${random.below(10) > 0 ? `&channel_id=${id}` : ""}`,
  );
  const millisOf = (event: number): number => Math.floor((event * 1000) / perSecond);
  const averageDuration = millisOf((OPEN_AUCTIONS * ROUND) / AUCTIONS_PER_ROUND);

  let [people, lots, now, time] = [0, 0, 0, ""];
  for (let event = 0; event < events; event++) {
    if (START + millisOf(event) !== now) {
      now = START + millisOf(event);
      time = timestamp(now);
    }
    const turn = event % ROUND;
    if (turn === 0) {
      const [name, email] = [`${pick(GIVEN_NAMES)} ${pick(SURNAMES)}`, `${text(7)}@${text(5)}.example`];
      const card = [0, 1, 2, 3].map(() => 1000 + random.below(9000)).join(" ");
      persons.add(FIRST_ID + people++, name, email, card, pick(CITIES), pick(STATES), time, text(100));
    } else if (turn <= AUCTIONS_PER_ROUND) {
      const seller = random.below(4) > 0 ? hot(people) : recent(people, ACTIVE_PEOPLE);
      const [opening, expires] = [price(), timestamp(now + 1 + random.below(2 * averageDuration))];
      const terms = [opening, opening + price(), time, expires, seller, 10 + random.below(5)];
      auctions.add(FIRST_ID + lots++, text(15), text(70), ...terms, text(330));
    } else {
      const auction = random.below(2) > 0 ? hot(lots) : recent(lots, OPEN_AUCTIONS);
      const bidder = random.below(4) > 0 ? hot(people) + 1 : recent(people, ACTIVE_PEOPLE);
      const offer = Math.floor(price() / BIDDING_SPAN) * BIDDING_SPAN + (event % BIDDING_SPAN) + 1;
      bids.add(auction, bidder, offer, pick(random.below(2) > 0 ? hotChannels : channels), time, text(16));
    }
  }
  for (let key = 0; key < SIDE_ROWS; key++) sideInput.add(key, text(8), timestamp(START - 1));
  for (const file of files) file.close();
}
