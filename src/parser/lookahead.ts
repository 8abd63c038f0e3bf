import {
  Alternation,
  type BaseParser,
  type ILookaheadStrategy,
  type IOrAlt,
  type IProduction,
  type IToken,
  LLkLookaheadStrategy,
  NonTerminal,
  Option,
  Repetition,
  type Rule,
  Terminal,
  type TokenType,
} from "chevrotain";

/** The tokens that a part of the grammar can begin with, and whether it can be empty. */
interface First {
  readonly types: ReadonlySet<TokenType>;
  readonly canBeEmpty: boolean;
}

type Test = (token: IToken) => boolean;

/**
 * One token of lookahead, with Chevrotain's own checks for ambiguity. Chevrotain's general LL(k) tables took over half
 * of the time to build the parser; here each decision is worked out when a statement first reaches it.
 */
export class LazyLookahead extends LLkLookaheadStrategy implements ILookaheadStrategy {
  readonly #firstOfRule = new Map<Rule, First>();

  constructor() {
    super({ maxLookahead: 1 });
  }

  override buildLookaheadForOptional({
    rule,
    prodOccurrence,
  }: {
    rule: Rule;
    prodOccurrence: number;
  }): (this: BaseParser) => boolean {
    let test: Test | undefined;
    const build = (): Test => this.#test(findDecision(rule, prodOccurrence).definition);
    return function () {
      test ??= build();
      return test(nextToken(this));
    };
  }

  override buildLookaheadForAlternation({
    rule,
    prodOccurrence,
  }: {
    rule: Rule;
    prodOccurrence: number;
  }): (this: BaseParser, alternatives?: IOrAlt<unknown>[]) => number | undefined {
    let tests: Test[] | undefined;
    const build = (): Test[] => findDecision(rule, prodOccurrence).definition.map((branch) => this.#test([branch]));
    return function (alternatives = []) {
      tests ??= build();
      const token = nextToken(this);
      for (let index = 0; index < tests.length; index++) {
        if (tests[index](token) && alternatives[index].GATE?.() !== false) return index;
      }
      return undefined;
    };
  }

  #test(sequence: readonly IProduction[]): Test {
    const { types, canBeEmpty } = this.#first(sequence);
    if (canBeEmpty) return () => true;
    return ({ tokenType }) => {
      // A token type has one category, which may have one in turn.
      for (let type: TokenType | undefined = tokenType; type; type = type.CATEGORIES?.[0])
        if (types.has(type)) return true;
      return false;
    };
  }

  #first(sequence: readonly IProduction[]): First {
    const types = new Set<TokenType>();
    for (const production of sequence) {
      const first = this.#firstOf(production);
      for (const type of first.types) types.add(type);
      if (!first.canBeEmpty) return { types, canBeEmpty: false };
    }
    return { types, canBeEmpty: true };
  }

  #firstOf(production: IProduction): First {
    if (production instanceof Terminal) return { types: new Set([production.terminalType]), canBeEmpty: false };
    if (production instanceof NonTerminal) {
      const rule = production.referencedRule;
      const first = this.#firstOfRule.get(rule) ?? this.#first(rule.definition);
      this.#firstOfRule.set(rule, first);
      return first;
    }
    if (production instanceof Alternation) {
      const branches = production.definition.map((branch) => this.#first(partsOf(branch)));
      return {
        types: new Set(branches.flatMap(({ types }) => [...types])),
        canBeEmpty: branches.some(({ canBeEmpty }) => canBeEmpty),
      };
    }
    const first = this.#first(partsOf(production));
    return isDecision(production) ? { ...first, canBeEmpty: true } : first;
  }
}

type Decision = Alternation | Option | Repetition;

const isDecision = (production: IProduction): production is Decision =>
  production instanceof Alternation || production instanceof Option || production instanceof Repetition;

const partsOf = (production: IProduction): readonly IProduction[] =>
  production instanceof Terminal || production instanceof NonTerminal ? [] : (production as Option).definition;

/** A rule's decisions are numbered in one series, whatever their kind. */
function findDecision(rule: Rule, index: number): { readonly definition: readonly IProduction[] } {
  const pending = [...rule.definition];
  for (const production of pending) {
    if (isDecision(production) && production.idx === index) return production;
    pending.push(...partsOf(production));
  }
  throw new Error(`the rule ${rule.name} has no decision ${index}`);
}

const nextToken = (parser: BaseParser): IToken => (parser as BaseParser & { peek(distance: number): IToken }).peek(0);
