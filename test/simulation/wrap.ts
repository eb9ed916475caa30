/** `wrapper` gets a function that calls the original, then the object and the arguments. Gives the way to undo it. */
export function wrap({ prototype }, method: string, wrapper) {
  const original = prototype[method];
  if (typeof original !== "function") throw new Error(`there is no method ${method} to wrap`);
  prototype[method] = function (...args) {
    return wrapper((...given) => original.apply(this, given), this, ...args);
  };
  return () => void (prototype[method] = original);
}
