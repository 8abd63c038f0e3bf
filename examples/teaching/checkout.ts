import { defineProcessTableFunction, state, t, table } from "ptfsql";

const items = t.map(t.bigint(), t.int());

/** A shopping cart that reminds its owner, and is forgotten if they do not come back. */
export const CheckoutProcessor = defineProcessTableFunction({
  args: {
    events: table.set({ columns: { eventType: t.string(), productId: t.bigint().nullable() }, requireOnTime: true }),
    reminderInterval: t.interval(),
    timeoutInterval: t.interval(),
  },
  state: { cart: state.value({ items: items.default(new Map()) }) },
  output: { checkout_type: t.string(), items },
  eval(ctx, { cart }, { events: { eventType, productId }, reminderInterval, timeoutInterval }) {
    if (productId !== null && (eventType === "ADD" || eventType === "REMOVE")) {
      const quantity = (cart.items.get(productId) ?? 0) + (eventType === "ADD" ? 1 : -1);
      if (quantity > 0) cart.items.set(productId, quantity);
      else cart.items.delete(productId);
      ctx.registerOnTime("reminder", ctx.time + reminderInterval);
      ctx.registerOnTime("timeout", ctx.time + timeoutInterval);
    }
    if (eventType === "CHECKOUT" && cart.items.size > 0) ctx.collect({ checkout_type: "CHECKOUT", items: cart.items });
    if (eventType === "CHECKOUT" || cart.items.size === 0) ctx.clearAll();
  },
  onTimer(ctx, { cart }) {
    if (ctx.currentTimer === "reminder") ctx.collect({ checkout_type: "REMINDER", items: cart.items });
    else ctx.clearAll();
  },
});
