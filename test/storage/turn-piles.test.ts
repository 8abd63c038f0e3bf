import fc from "fast-check";
import { expect, test } from "vitest";
import { TurnPiles } from "../../src/storage/timers/turn-piles.ts";

const byTurn = (a, b) => (a.time === b.time ? a.serial - b.serial : a.time < b.time ? -1 : 1);

const TIMES = {
  scattered: (_, chance) => chance,
  rising: (serial) => serial,
  falling: (serial) => -serial,
  "all alike": () => 7,
  "few, and the end of time": (_, chance) => [-1, 0, Infinity][chance % 3],
};

const step = fc.tuple(fc.constantFrom("push", "push", "push", "remove", "postpone"), fc.nat(10_000));

test.for(Object.entries(TIMES))("turns leave in order when their times are %s", ([, timeOf]) => {
  const property = fc.property(fc.array(step, { minLength: 600, maxLength: 900 }), (steps) => {
    const piles = new TurnPiles();
    const model = [];
    steps.forEach(([action, chance], serial) => {
      const time = timeOf(serial, chance);
      if (action === "push" || model.length === 0) {
        const turn = {
          key: chance % 2 ? `k${serial}` : serial,
          time,
          name: `n${serial}`,
          serial,
          saved: chance < 5000,
        };
        piles.push(time, serial, turn.key, turn.name, turn.saved);
        model.push(turn);
        return;
      }
      const first = model.sort(byTurn).shift();
      expect(piles.first()).toEqual(first);
      if (action === "remove") piles.removeFirst();
      else {
        const later = Math.max(time, first.time);
        piles.postponeFirst(later, serial);
        model.push({ ...first, time: later, serial, saved: false });
      }
    });
    const listed = [];
    piles.forEach((turn) => void listed.push(turn));
    expect(listed.sort(byTurn)).toEqual(model.sort(byTurn));
    const drained = [];
    for (; piles.size > 0; piles.removeFirst()) drained.push(piles.first());
    expect([drained, piles.first()]).toEqual([model, undefined]);
  });
  fc.assert(property, { seed: 1, numRuns: 5 });
});
