/** What the action throws. Fails the test if it returns. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected the action to throw.');
}

/** What the promise rejects with. Fails the test if it resolves. */
export function rejectionOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('Expected the promise to reject.')),
    (error) => error,
  );
}

/** A function that throws the value. */
export const throwing = (value) => () => {
  throw value;
};

/** Resolves after the microtasks and immediates that are queued now. */
export const tick = () => new Promise((resolve) => setImmediate(resolve));

/** A promise that the test resolves. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** A trace, and a maker of listeners that write to it. */
export function tracer() {
  const heard = [];
  return { heard, say: (text) => () => void heard.push(text) };
}
