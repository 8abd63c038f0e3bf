import { describeCases } from "./cases.ts";

describeCases("2.2.0", (file, { recorded }) => recorded && /^(ptf|functions)\/|user-aggregates/.test(file));
