/** As a stub's reply, leaves the request to the cassette or the network. As a simulated one, calls the original. */
export const PASS_THROUGH: unique symbol = Symbol.for('cassette-deck.PASS_THROUGH');
