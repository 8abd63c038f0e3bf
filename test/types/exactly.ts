type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `exactly<number>()(value)` compiles only if the value's type is `number` itself, and not `any` or a subtype. */
export declare function exactly<Wanted>(): <Given>(
  value: Given,
  ...mismatch: Same<Given, Wanted> extends true ? [] : [never]
) => void;
