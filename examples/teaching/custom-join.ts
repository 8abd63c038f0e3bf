import { defineProcessTableFunction, state, t, table } from "ptfsql";

const order = { id: t.int(), userId: t.string(), amount: t.double(), currency: t.string() };
const payment = { id: t.int(), orderId: t.int() };

export const OrderGenerator = defineProcessTableFunction({
  output: order,
  eval(ctx) {
    ctx.collect({ id: 1, userId: "Bob", amount: 12.5, currency: "USD" });
    ctx.collect({ id: 2, userId: "Alice", amount: 3.2, currency: "EUR" });
    ctx.collect({ id: 3, userId: "Cy", amount: 80, currency: "EUR" });
  },
});

/** Order 1 is paid twice, and order 3 never. */
export const PaymentGenerator = defineProcessTableFunction({
  output: payment,
  eval(ctx) {
    for (const [index, orderId] of [1, 1, 2].entries()) ctx.collect({ id: 100 + index, orderId });
  },
});

/** Keeps one row of each side, for an hour at most. */
export const Joiner = defineProcessTableFunction({
  args: { order: table.set({ columns: order }), payment: table.set({ columns: payment }) },
  state: {
    seen: state.value({ order: t.row(order).nullable(), payment: t.row(payment).nullable() }, { ttl: "1 hour" }),
  },
  output: { order: t.row(order), payment: t.row(payment) },
  eval(ctx, { seen }, args) {
    if (seen.order && seen.payment) return;
    seen.order ??= args.order;
    seen.payment ??= args.payment;
    if (seen.order && seen.payment) ctx.collect({ order: seen.order, payment: seen.payment });
  },
});
