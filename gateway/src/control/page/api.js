// The control port's JSON API: the shapes of its answers, the token, and the two ways to fail.
// @ts-check

/**
 * @typedef {string | null} Price
 *
 * @typedef {object} Status
 * @property {string} date
 * @property {string} clock
 * @property {number} speed
 * @property {boolean} paused
 * @property {string} period
 * @property {{period: string, from: string}[]} timetable
 * @property {string[]} signals
 * @property {number} resting
 * @property {number} trades
 * @property {number} sessions
 * @property {{profile: string, rate: number} | null} crowd
 * @property {Record<string, number>} counters
 * @property {Record<string, number>} rejects
 * @property {{le: number | null, count: number}[]} latency_us
 */

/** @typedef {{code: number, name: string, lot: number, close: Price}} Security */
/** @typedef {{price: string, quantity: number, orders: number}} Level */

/**
 * @typedef {object} Auction
 * @property {Price} reference
 * @property {Price} iep
 * @property {number} volume
 * @property {number} imbalance
 * @property {Price} lower
 * @property {Price} upper
 * @property {number} unpriced_buys
 * @property {number} unpriced_sells
 */

/**
 * @typedef {object} Book
 * @property {number} code
 * @property {string} name
 * @property {number} lot
 * @property {string} currency
 * @property {string} state
 * @property {Price} previous_close
 * @property {Price} nominal
 * @property {Price} high
 * @property {Price} low
 * @property {Price} close
 * @property {number} trades
 * @property {Level[]} bids
 * @property {Level[]} asks
 * @property {Auction | null} auction
 * @property {{reference: Price, lower: Price, upper: Price, cooling_off_until: string | null} | null} volatility
 */

/**
 * @typedef {object} Trade
 * @property {string} time
 * @property {number} security
 * @property {number} trade_id
 * @property {string} price
 * @property {number} quantity
 * @property {string} type
 * @property {boolean} cancelled
 */

/**
 * @typedef {object} Outcome
 * @property {number} id
 * @property {string} status
 * @property {number} filled
 * @property {number} leaves
 * @property {{price: string, quantity: number}[]} fills
 */

/**
 * @typedef {object} Session
 * @property {string} comp_id
 * @property {boolean} [known]
 * @property {number[]} [brokers]
 * @property {boolean} [logged_on]
 * @property {string | null} [peer]
 * @property {boolean} [locked]
 * @property {number} [next_in]
 * @property {number} [next_out]
 * @property {number} [backlog]
 * @property {number | null} [throttle]
 */

/**
 * @typedef {object} Message
 * @property {string} logged
 * @property {string} peer
 * @property {"in" | "out" | "note"} direction
 * @property {string} name
 * @property {number | null} [sequence]
 * @property {boolean} [poss_dup]
 * @property {boolean} [poss_resend]
 * @property {{bit: number | null, tag?: number, name: string, value: string}[]} [fields]
 * @property {string | null} [problem]
 */

/** @typedef {{logged: string, time: string, kind: string, description: string}} Fault */

const TOKEN_KEY = "lionrock.token";
const QUERY_TIMEOUT_MS = 5000;

/** Dispatches `instructed` after each instruction, so that the page need not wait for a poll. */
export const events = new EventTarget();

/** The exchange answered, and said no. */
export class Refusal extends Error {
  /** @param {number} status @param {string} reason */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/** The exchange did not answer. */
export class Unreachable extends Error {}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

/** @param {string} token */
export function setToken(token) {
  // A header cannot hold every character, and a token that could not be sent is merely wrong.
  sessionStorage.setItem(TOKEN_KEY, token.trim().replace(/[^ -~]/g, "?"));
}

/** @param {string} path @returns {Promise<any>} */
export function query(path) {
  return request(path, { signal: AbortSignal.timeout(QUERY_TIMEOUT_MS) });
}

/**
 * Has no timeout: a jump of the clock returns only when all that was due has happened.
 * @param {string} path @param {object} [body] @returns {Promise<any>}
 */
export async function instruct(path, body = {}) {
  try {
    return await request(path, { method: "POST", body: JSON.stringify(body) });
  } finally {
    events.dispatchEvent(new Event("instructed"));
  }
}

/** @param {string} path @param {RequestInit} options */
async function request(path, options) {
  const headers = new Headers();
  if (options.body) headers.set("Content-Type", "application/json");
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
  let response, answer;
  try {
    response = await fetch(`/api/${path}`, { ...options, headers, cache: "no-store" });
    answer = await (response.ok ? response.json() : response.json().catch(() => ({})));
  } catch {
    throw new Unreachable("The exchange is not answering.");
  }
  if (response.status === 503) throw new Unreachable("The exchange is stopping, or too busy.");
  if (!response.ok) throw new Refusal(response.status, answer.error ?? `HTTP ${response.status}`);
  return answer;
}
