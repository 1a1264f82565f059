/** `Symbol.dispose`. Node has none before 20.4, where compiled `using` looks for this one instead. */
export const dispose: typeof Symbol.dispose =
  (Symbol as Partial<SymbolConstructor>).dispose ?? (Symbol.for('Symbol.dispose') as never);
