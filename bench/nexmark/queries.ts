/**
 * Nexmark's queries, in SQL that runs unchanged on ptfsql and on Flink 2.2. There is no q6, which Flink cannot plan.
 * Both engines need `table.local-time-zone` to be UTC.
 */
import { join } from "node:path";
import { quoteString } from "../../src/core/types.ts";

export interface Query {
  readonly name: string;
  readonly title: string;
  /** The columns of a sink for it. */
  readonly columns: string;
  readonly select: string;
  /**
   * What the engines must agree on.
   * - `rows`: it only inserts, and the rows are the same in some order.
   * - `final`: it updates, and the changes leave the same table. The changes themselves depend on how inputs interleave.
   * - `nothing`: it only inserts, and the rows depend on the wall clock.
   */
  readonly compare: "rows" | "final" | "nothing";
}

const WATERMARK = "WATERMARK FOR ts AS ts - INTERVAL '4' SECOND";
const BID = "auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, url STRING, ts TIMESTAMP(3), extra STRING";
const AUCTION = `id BIGINT, item STRING, description STRING, opening BIGINT, reserve BIGINT, ts TIMESTAMP(3),
  expires TIMESTAMP(3), seller BIGINT, category BIGINT, extra STRING`;

const TABLES = {
  person: "id BIGINT, name STRING, email STRING, card STRING, city STRING, state STRING, ts TIMESTAMP(3), extra STRING",
  auction: AUCTION,
  bid: BID,
  side_input: "id BIGINT, label STRING, ts TIMESTAMP(3), PRIMARY KEY (id) NOT ENFORCED",
};

/** The statements that declare the files which `writeEvents` has put in `folder`. */
export const createTables = (folder: string): string[] =>
  Object.entries(TABLES).map(
    ([name, columns]) => `CREATE TABLE ${name} (${columns}, ${WATERMARK})
  WITH ('connector' = 'filesystem', 'path' = ${quoteString(join(folder, `${name}.csv`))}, 'format' = 'csv')`,
  );

const TEN_SECONDS = "INTERVAL '10' SECOND";
const DAY = "DATE_FORMAT(ts, 'yyyy-MM-dd')";
const PRICE_BANDS = ["price < 10000", "price >= 10000 AND price < 1000000", "price >= 1000000"];

/** A count of all bids, and one for each band of prices. */
const banded = (count: string): string =>
  [count, ...PRICE_BANDS.map((band) => `${count} FILTER (WHERE ${band})`)].join(", ");
const bandedColumns = (name: string): string =>
  ["all", "low", "middle", "high"].map((band) => `${band}_${name} BIGINT`).join(", ");

const STATISTICS = ["COUNT(*)", "COUNT(DISTINCT bidder)", "COUNT(DISTINCT auction)"].map(banded).join(", ");
const STATISTICS_COLUMNS = ["bids", "bidders", "auctions"].map(bandedColumns).join(", ");

const BIDS_IN_TIME = "auction a JOIN bid b ON a.id = b.auction AND b.ts BETWEEN a.ts AND a.expires";
const BIDS_PER_AUCTION = `SELECT auction, COUNT(*) AS bids, window_start AS opens, window_end AS closes
  FROM HOP(TABLE bid, DESCRIPTOR(ts), INTERVAL '2' SECOND, ${TEN_SECONDS}) GROUP BY auction, window_start, window_end`;

export const QUERIES: readonly Query[] = [
  {
    name: "q0",
    title: "Pass through",
    columns: "auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP(3), extra STRING",
    select: "SELECT auction, bidder, price, ts, extra FROM bid",
    compare: "rows",
  },
  {
    name: "q1",
    title: "Currency conversion",
    columns: "auction BIGINT, bidder BIGINT, euros DECIMAL(24, 3), ts TIMESTAMP(3), extra STRING",
    select: "SELECT auction, bidder, 0.908 * price, ts, extra FROM bid",
    compare: "rows",
  },
  {
    name: "q2",
    title: "Selection",
    columns: "auction BIGINT, price BIGINT",
    select: "SELECT auction, price FROM bid WHERE MOD(auction, 123) = 48",
    compare: "rows",
  },
  {
    name: "q3",
    title: "Local item suggestion",
    columns: "name STRING, city STRING, state STRING, auction BIGINT",
    select: `SELECT p.name, p.city, p.state, a.id FROM auction a JOIN person p ON a.seller = p.id
      WHERE a.category = 10 AND p.state IN ('OR', 'ID', 'CA')`,
    compare: "rows",
  },
  {
    name: "q4",
    title: "Average price for a category",
    columns: "category BIGINT, average BIGINT",
    select: `SELECT category, AVG(winning)
      FROM (SELECT a.category, MAX(b.price) AS winning FROM ${BIDS_IN_TIME} GROUP BY a.id, a.category) GROUP BY category`,
    compare: "final",
  },
  {
    name: "q5",
    title: "Hot items",
    columns: "auction BIGINT, bids BIGINT",
    select: `SELECT counted.auction, counted.bids FROM (${BIDS_PER_AUCTION}) counted
      JOIN (SELECT MAX(bids) AS most, opens, closes FROM (${BIDS_PER_AUCTION}) GROUP BY opens, closes) best
      ON counted.opens = best.opens AND counted.closes = best.closes AND counted.bids >= best.most`,
    compare: "rows",
  },
  {
    name: "q7",
    title: "Highest bid",
    columns: "auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP(3), extra STRING",
    select: `SELECT b.auction, b.bidder, b.price, b.ts, b.extra FROM bid b
      JOIN (SELECT MAX(price) AS highest, window_end AS closes
        FROM TUMBLE(TABLE bid, DESCRIPTOR(ts), ${TEN_SECONDS}) GROUP BY window_start, window_end) w
      ON b.price = w.highest AND b.ts BETWEEN w.closes - ${TEN_SECONDS} AND w.closes`,
    compare: "rows",
  },
  {
    name: "q8",
    title: "Monitor new users",
    columns: "id BIGINT, name STRING, opens TIMESTAMP(3)",
    select: `SELECT p.id, p.name, p.window_start
      FROM (SELECT id, name, window_start, window_end FROM TUMBLE(TABLE person, DESCRIPTOR(ts), ${TEN_SECONDS})
        GROUP BY id, name, window_start, window_end) p
      JOIN (SELECT seller, window_start, window_end FROM TUMBLE(TABLE auction, DESCRIPTOR(ts), ${TEN_SECONDS})
        GROUP BY seller, window_start, window_end) a
      ON p.id = a.seller AND p.window_start = a.window_start AND p.window_end = a.window_end`,
    compare: "rows",
  },
  {
    name: "q9",
    title: "Winning bids",
    columns: `${AUCTION}, bidder BIGINT, price BIGINT, bid_ts TIMESTAMP(3), bid_extra STRING`,
    // With a second sort key, Flink 2.2.0 would not retract the row that a Top-1 replaces.
    select: `SELECT id, item, description, opening, reserve, ts, expires, seller, category, extra, bidder, price, bid_ts, bid_extra
      FROM (SELECT a.*, b.bidder, b.price, b.ts AS bid_ts, b.extra AS bid_extra,
        ROW_NUMBER() OVER (PARTITION BY a.id ORDER BY b.price DESC) AS place FROM ${BIDS_IN_TIME})
      WHERE place = 1`,
    compare: "final",
  },
  {
    name: "q10",
    title: "Log to file system",
    columns:
      "auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP(3), extra STRING, on_day STRING, at_minute STRING",
    select: `SELECT auction, bidder, price, ts, extra, ${DAY}, DATE_FORMAT(ts, 'HH:mm') FROM bid`,
    compare: "rows",
  },
  {
    name: "q11",
    title: "User sessions",
    columns: "bidder BIGINT, bids BIGINT, opens TIMESTAMP(3), closes TIMESTAMP(3)",
    select: `SELECT bidder, COUNT(*), window_start, window_end
      FROM SESSION(TABLE bid PARTITION BY bidder, DESCRIPTOR(ts), ${TEN_SECONDS}) GROUP BY bidder, window_start, window_end`,
    compare: "rows",
  },
  {
    name: "q12",
    title: "Processing time windows",
    columns: "bidder BIGINT, bids BIGINT, opens TIMESTAMP(3), closes TIMESTAMP(3)",
    select: `WITH arrived AS (SELECT bidder, PROCTIME() AS arrival FROM bid)
      SELECT bidder, COUNT(*), window_start, window_end
      FROM TUMBLE(TABLE arrived, DESCRIPTOR(arrival), ${TEN_SECONDS}) GROUP BY bidder, window_start, window_end`,
    compare: "nothing",
  },
  {
    name: "q13",
    title: "Bounded side input join",
    columns: "auction BIGINT, bidder BIGINT, price BIGINT, ts TIMESTAMP(3), label STRING",
    // By event time, as Flink cannot look rows up in a file.
    select: `SELECT b.auction, b.bidder, b.price, b.ts, s.label FROM (SELECT *, MOD(auction, 10000) AS side FROM bid) b
      JOIN side_input FOR SYSTEM_TIME AS OF b.ts AS s ON b.side = s.id`,
    compare: "rows",
  },
  {
    name: "q14",
    title: "Calculation",
    columns:
      "auction BIGINT, bidder BIGINT, euros DECIMAL(24, 3), time_of_day STRING, ts TIMESTAMP(3), extra STRING, letters_c INT",
    select: `SELECT auction, bidder, 0.908 * price,
        CASE WHEN HOUR(ts) BETWEEN 8 AND 18 THEN 'day' WHEN HOUR(ts) <= 6 OR HOUR(ts) >= 20 THEN 'night' ELSE 'other' END,
        ts, extra, CHAR_LENGTH(extra) - CHAR_LENGTH(REPLACE(extra, 'c', ''))
      FROM bid WHERE 0.908 * price > 1000000 AND 0.908 * price < 50000000`,
    compare: "rows",
  },
  {
    name: "q15",
    title: "Bidding statistics report",
    columns: `on_day STRING, ${STATISTICS_COLUMNS}`,
    select: `SELECT ${DAY}, ${STATISTICS} FROM bid GROUP BY ${DAY}`,
    compare: "final",
  },
  {
    name: "q16",
    title: "Channel statistics report",
    columns: `channel STRING, on_day STRING, last_minute STRING, ${STATISTICS_COLUMNS}`,
    select: `SELECT channel, ${DAY}, MAX(DATE_FORMAT(ts, 'HH:mm')), ${STATISTICS} FROM bid GROUP BY channel, ${DAY}`,
    compare: "final",
  },
  {
    name: "q17",
    title: "Auction statistics report",
    columns: `auction BIGINT, on_day STRING, ${bandedColumns("bids")}, lowest BIGINT, highest BIGINT, average BIGINT, total BIGINT`,
    select: `SELECT auction, ${DAY}, ${banded("COUNT(*)")}, MIN(price), MAX(price), AVG(price), SUM(price)
      FROM bid GROUP BY auction, ${DAY}`,
    compare: "final",
  },
  {
    name: "q18",
    title: "Find last bid",
    columns: BID,
    // Of two bids in one millisecond, the one that comes later in the file counts.
    select: `SELECT auction, bidder, price, channel, url, ts, extra
      FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY bidder, auction ORDER BY ts DESC) AS place FROM bid) WHERE place = 1`,
    compare: "final",
  },
  {
    name: "q19",
    title: "Auction top 10 prices",
    columns: `${BID}, place BIGINT`,
    select: `SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY auction ORDER BY price DESC) AS place FROM bid)
      WHERE place <= 10`,
    compare: "final",
  },
  {
    name: "q20",
    title: "Expand bid with auction",
    columns: `${BID}, item STRING, description STRING, opening BIGINT, reserve BIGINT, auction_ts TIMESTAMP(3),
      expires TIMESTAMP(3), seller BIGINT, category BIGINT, auction_extra STRING`,
    select: `SELECT b.*, a.item, a.description, a.opening, a.reserve, a.ts, a.expires, a.seller, a.category, a.extra
      FROM bid b JOIN auction a ON b.auction = a.id WHERE a.category = 10`,
    compare: "rows",
  },
  {
    name: "q21",
    title: "Add channel id",
    columns: "auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, channel_id STRING",
    select: `SELECT * FROM (SELECT auction, bidder, price, channel,
        CASE LOWER(channel) WHEN 'apple' THEN '0' WHEN 'google' THEN '1' WHEN 'facebook' THEN '2' WHEN 'baidu' THEN '3'
          ELSE REGEXP_EXTRACT(url, '[?&]channel_id=([^&]*)', 1) END AS channel_id FROM bid)
      WHERE channel_id IS NOT NULL`,
    compare: "rows",
  },
  {
    name: "q22",
    title: "Get URL directories",
    columns: "auction BIGINT, bidder BIGINT, price BIGINT, channel STRING, dir1 STRING, dir2 STRING, dir3 STRING",
    select: `SELECT auction, bidder, price, channel, SPLIT_INDEX(url, '/', 3), SPLIT_INDEX(url, '/', 4), SPLIT_INDEX(url, '/', 5)
      FROM bid`,
    compare: "rows",
  },
];
