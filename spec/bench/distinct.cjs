let id = 0;

/** A listener with code of its own, so that no call site sees only one function. It adds `amount` to the sink. */
module.exports = (sink, amount = 'e.v', prefix = '') =>
  new Function('s', `return ${prefix} function (e) { s.calls = (s.calls + ${amount}) | 0; /* ${id++} */ }`)(sink);
