import { describeCases } from "./cases.ts";

describeCases("2.3.0", (file) => /^(ptf|functions)\/|user-aggregates/.test(file));
