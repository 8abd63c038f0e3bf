import type { Repeat, Unnest } from "../../../plan/basic.ts";
import type { OperatorFactories } from "../../operator.ts";
import { repeat } from "./repeat.ts";
import { unnest } from "./unnest.ts";

export const relationalOperators: OperatorFactories<Repeat | Unnest> = { repeat, unnest };
