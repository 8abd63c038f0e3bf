export { EventCounter } from "./event-counter.ts";
export { InactivityAlert } from "./inactivity-alert.ts";
export { Median } from "./median.ts";
