// What each pattern should give for one key, written plainly over all its rows in time order.

const valued = (rows) => rows.filter(({ v }) => v !== null);
const at = (row, rowtime = row.ts) => ({ ...row, rowtime });

/** Cuts rows into runs, before each row for which `cuts(run, row)` holds. */
function runs(rows, cuts) {
  const all = [];
  for (const row of rows) {
    if (all.length === 0 || cuts(all.at(-1), row)) all.push([]);
    all.at(-1).push(row);
  }
  return all;
}

const sum = (rows) => rows.reduce((total, { v }) => total + (v ?? 0), 0);

export const DeduplicateWithin = (rows, { span }) =>
  runs(rows, ([first], { ts }) => ts >= first.ts + span).map(([first]) => at(first));

export const EventAbsence = (rows, { startEvent, expectedEvent, timeout }) =>
  rows
    .filter(
      (row, index) =>
        row.e === startEvent &&
        !rows.slice(index + 1).some(({ e, ts }) => e === expectedEvent && ts < row.ts + timeout),
    )
    .map((row) => at(row, row.ts + timeout));

export const MicroBatch = (rows, { maxRows, maxWait }) =>
  runs(rows, (run, { ts }) => run.length === maxRows || ts >= run[0].ts + maxWait).map((items) => ({
    k: items[0].k,
    item_count: items.length,
    items,
    rowtime: items.length === maxRows ? items.at(-1).ts : items[0].ts + maxWait,
  }));

export function ThresholdBreach(rows, { threshold, minBreaches, span }) {
  const values = valued(rows);
  let unused = 0;
  return values.flatMap(({ k, ts }, index) => {
    const from = index + 1 - minBreaches;
    const streak = values.slice(from, index + 1);
    if (from < unused || streak.some(({ v }) => v <= threshold) || ts - streak[0].ts >= span) return [];
    unused = index + 1;
    return { k, first_breach: streak[0].ts, peak: Math.max(...streak.map(({ v }) => v)), rowtime: ts };
  });
}

export const MissingHeartbeat = (rows, { timeout }) =>
  runs(rows, (run, { ts }) => ts >= run.at(-1).ts + timeout).map((run) => at(run.at(-1), run.at(-1).ts + timeout));

export const Debounce = (rows, { minChange, forgetAfter }) =>
  runs(valued(rows), (run, { ts, v }) => ts >= run.at(-1).ts + forgetAfter || Math.abs(v - run[0].v) > minChange).map(
    ([first]) => at(first),
  );

export const EarlyFiringSession = (rows, { gap, fireEvery }) =>
  runs(rows, (run, { ts }) => ts >= run.at(-1).ts + gap).flatMap((session) => {
    const end = session.at(-1).ts + gap;
    const reports = runs(session, ([first], { ts }) => ts >= first.ts + fireEvery).map(
      ([first]) => first.ts + fireEvery,
    );
    return [...reports.filter((time) => time < end), end].map((rowtime) => {
      const seen = session.filter(({ ts }) => ts < rowtime);
      const total = valued(seen).length > 0 ? sum(seen) : null;
      const [{ k, ts }] = seen;
      return {
        k,
        session_start: ts,
        session_end: seen.at(-1).ts,
        events: seen.length,
        total,
        is_final: rowtime === end,
        rowtime,
      };
    });
  });

export const SessionTracker = (rows, { sessionTimeoutMillis }) =>
  runs(rows, (run, { ts }) => run.at(-1).e === "LOGOUT" || ts >= run.at(-1).ts + sessionTimeoutMillis).map(
    (session) => ({
      k: session[0].k,
      sessionStart: session[0].ts,
      sessionEnd: session.at(-1).ts,
      eventCount: session.length,
      totalValue: sum(session),
      eventTypes: session.flatMap(({ e }) => e ?? []),
      rowtime: session.at(-1).ts + (session.at(-1).e === "LOGOUT" ? 0 : sessionTimeoutMillis),
    }),
  );

/** Rows whose `e` is "a" are the versions. */
export const ExpiringJoin = (rows, { maxAge, keepUnmatched }) =>
  rows
    .filter(({ e }) => e !== "a")
    .flatMap((event) => {
      const version = rows.findLast(
        ({ k, e, ts }) => k !== null && e === "a" && ts <= event.ts && event.ts < ts + maxAge,
      );
      if (!version && !keepUnmatched) return [];
      return {
        ...at(event),
        k0: event.k,
        version_e: version?.e ?? null,
        version_v: version?.v ?? null,
        version_ts: version?.ts ?? null,
      };
    });

/** With a threshold that is never reached. */
export const HybridWindow = (rows, { windowSizeMillis: size }) =>
  runs(rows, ([first], { ts }) => Math.floor(ts / size) !== Math.floor(first.ts / size)).map((orders) => {
    const start = Math.floor(orders[0].ts / size) * size + 0;
    const totals = { num_orders: orders.length, total_price: sum(orders) };
    return { k: orders[0].k, window_start: start, window_end: start + size, ...totals, rowtime: start + size };
  });
