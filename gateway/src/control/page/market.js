// One security: the search for it, its quote, auction and volatility state, ladder and tape.
// @ts-check

import { Refusal, instruct, query } from "./api.js";
import {
  attempt,
  byId,
  confirmed,
  counted,
  figures,
  find,
  grouped,
  keyedList,
  make,
  on,
  setText,
  smallButton,
} from "./dom.js";
import { setPrice, setSecurity } from "./ticket.js";

/** @import { Auction, Book, Level, Security, Trade } from "./api.js" */

const DEPTH = 10;
const TAPE_LENGTH = 50;
const USUAL_CODE = 700;
const SECURITY_KEY = "lionrock.security";

const search = find("#search", HTMLInputElement);
const matchList = byId("matches");
const showFigures = figures(byId("figures"));
const showAuctionFigures = figures(byId("auction-figures"));
const showBand = figures(byId("volatility-figures"));
const askRungs = Array.from({ length: DEPTH }, () => createRung("ask"));
const bidRungs = Array.from({ length: DEPTH }, () => createRung("bid"));
const showTape = keyedList(
  byId("tape"),
  (trade) => `${trade.security} ${trade.trade_id} ${trade.time}`,
  createTrade,
);

let code = Number(sessionStorage.getItem(SECURITY_KEY)) || null;
/** @type {Book | null} */
let shown = null;
/** @type {Security[]} */
let matches = [];
let activeMatch = 0;
let searching = Promise.resolve();

export async function refreshMarket() {
  const asked = (code ??= await firstCode());
  if (asked === null) return;
  try {
    /** @type {[Book, Trade[]]} */
    const [book, trades] = await Promise.all([
      query(`books/${asked}?depth=${DEPTH}`),
      query(`trades?security=${asked}&limit=${TAPE_LENGTH}`),
    ]);
    if (asked !== code) return;
    showBook(book);
    showTape(trades.map((trade, index) => ({ ...trade, before: trades[index + 1]?.price })));
    byId("no-trades").hidden = trades.length > 0;
  } catch (error) {
    // The exchange may have been started again with another list.
    if (error instanceof Refusal && error.status === 404) code = null;
    else throw error;
  }
}

async function firstCode() {
  /** @type {Security[]} */
  const usual = await query(`securities?search=${USUAL_CODE}`);
  if (usual.some((security) => security.code === USUAL_CODE)) return USUAL_CODE;
  /** @type {Security[]} */
  const [first] = await query("securities?limit=1");
  return first?.code ?? null;
}

/** @param {Book} book */
function showBook(book) {
  showQuote(book);
  showAuction(book.auction);
  showVolatility(book.volatility);
  showLadder(book);
  if (book.code !== shown?.code) setSecurity(book);
  shown = book;
}

/** @param {Book} book */
function showQuote(book) {
  const { nominal, previous_close: previous } = book;
  setText(byId("code"), String(book.code).padStart(5, "0"));
  setText(byId("name"), book.name);
  setText(byId("nominal"), nominal ?? "–");
  const change = nominal && previous ? Number(nominal) - Number(previous) : null;
  const percent = (100 * (change ?? 0)) / Number(previous);
  setText(byId("change"), change === null ? "" : `${signed(change, 3)} (${signed(percent, 2)}%)`);
  byId("change").className = direction(nominal, previous);
  setText(byId("state"), book.state);
  byId("state").hidden = book.state === "trading";
  setText(byId("suspend"), book.state === "suspended" ? "Resume" : "Suspend");
  setText(byId("trade-count"), `${counted(book.trades, "trade")} today`);
  showFigures([
    ["Prev. close", previous],
    ["High", book.high],
    ["Low", book.low],
    ["Close", book.close],
    ["Board lot", grouped(book.lot)],
    ["Currency", book.currency],
  ]);
}

/** @param {Auction | null} auction */
function showAuction(auction) {
  byId("auction").hidden = !auction;
  if (!auction) return;
  const { imbalance } = auction;
  showAuctionFigures([
    ["IEP", auction.iep],
    ["Volume", grouped(auction.volume)],
    [
      "Imbalance",
      imbalance ? `${grouped(Math.abs(imbalance))} ${imbalance > 0 ? "buy" : "sell"}` : "0",
    ],
    ["Reference", auction.reference],
    ["Lower", auction.lower],
    ["Upper", auction.upper],
    ["Unpriced buys", grouped(auction.unpriced_buys)],
    ["Unpriced sells", grouped(auction.unpriced_sells)],
  ]);
}

/** @param {Book["volatility"]} volatility */
function showVolatility(volatility) {
  byId("volatility").hidden = !volatility;
  if (!volatility) return;
  const until = volatility.cooling_off_until;
  byId("volatility").classList.toggle("cooling", Boolean(until));
  setText(
    byId("volatility-title"),
    until ? `Cooling-off until ${until}` : "Volatility control: watching",
  );
  showBand([
    ["Reference", volatility.reference],
    ["Lower", volatility.lower],
    ["Upper", volatility.upper],
  ]);
}

/** @param {Book} book */
function showLadder({ bids, asks }) {
  const largest = Math.max(1, ...[...bids, ...asks].map((level) => level.quantity));
  askRungs.forEach((rung, index) => rung.update(asks[index], largest));
  bidRungs.forEach((rung, index) => rung.update(bids[index], largest));
  setText(byId("spread"), describeSpread(bids[0], asks[0]));
}

/** @param {Level | undefined} bid @param {Level | undefined} ask */
function describeSpread(bid, ask) {
  if (!bid || !ask) return bid ? "No asks" : ask ? "No bids" : "The book is empty";
  const spread = Number(ask.price) - Number(bid.price);
  return spread > 0 ? `Spread ${spread.toFixed(3)}` : "Crossed until the auction matches";
}

/** A row keeps its place, so the best prices stay in the middle. @param {"bid" | "ask"} side */
function createRung(side) {
  const [orders, shares, bar] = [make("td", "faint"), make("span"), make("span", "bar")];
  const price = make("button");
  price.title = "Put this price in the ticket";
  price.hidden = true;
  price.addEventListener("click", () => setPrice(price.textContent ?? ""));
  const cells = [
    orders,
    make("td", "shares", bar, shares),
    make("td", "price", price),
    make("td"),
    make("td"),
  ];
  return {
    element: make("tr", side, ...(side === "bid" ? cells : cells.reverse())),
    /** @param {Level | undefined} level @param {number} largest */
    update(level, largest) {
      setText(orders, level ? grouped(level.orders) : "");
      setText(shares, level ? grouped(level.quantity) : "");
      setText(price, level?.price ?? "");
      price.hidden = !level;
      bar.style.width = `${(100 * (level?.quantity ?? 0)) / largest}%`;
    },
  };
}

/** @param {Trade & {before?: string}} trade */
function createTrade({ time, security, trade_id, price, quantity, type, before }) {
  const cancel = smallButton("×", `Cancel trade ${trade_id}`, async () => {
    const text = `${grouped(quantity)} at ${price} in ${security}. Both sides and the feed are told.`;
    if (await confirmed(`Cancel trade ${trade_id}?`, text, "Cancel trade")) {
      await instruct("trades/cancel", { security, trade_id });
    }
  });
  const element = make(
    "tr",
    "",
    make("td", "faint", time.slice(0, 8)),
    make("td", `number ${direction(price, before)}`, price),
    make("td", "number", grouped(quantity)),
    make("td", "actions", cancel),
  );
  /** @param {Trade} trade */
  const update = ({ cancelled }) => {
    element.title = `Trade ${trade_id} at ${time}: ${type}${cancelled ? ", cancelled" : ""}`;
    element.classList.toggle("cancelled", cancelled);
    cancel.hidden = cancelled;
  };
  return { element, update };
}

/** @param {string | null} price @param {string | null | undefined} before */
function direction(price, before) {
  if (!price || !before || price === before) return "";
  return Number(price) > Number(before) ? "up" : "down";
}

/** @param {number} number @param {number} places */
function signed(number, places) {
  return `${number > 0 ? "+" : number < 0 ? "−" : ""}${Math.abs(number).toFixed(places)}`;
}

async function findMatches() {
  const text = search.value;
  /** @type {Security[]} */
  const found = await query(`securities?search=${encodeURIComponent(text.trim())}&limit=50`);
  if (text !== search.value || document.activeElement !== search) return;
  matches = found;
  matchList.replaceChildren(...matches.map(createMatch));
  if (!matches.length) matchList.append(make("li", "faint", "Nothing matches."));
  openMatches(true);
  highlight(
    Math.max(
      0,
      matches.findIndex((security) => security.code === Number(text)),
    ),
  );
}

/** @param {Security} security @param {number} index */
function createMatch(security, index) {
  const option = make(
    "li",
    "",
    make("span", "faint", String(security.code).padStart(5, "0")),
    make("span", "", security.name),
    make("span", "faint", security.close ?? ""),
  );
  option.id = `match-${index}`;
  option.role = "option";
  on(option, "click", () => choose(security));
  return option;
}

/** @param {boolean} open */
function openMatches(open) {
  matchList.hidden = !open;
  search.ariaExpanded = String(open);
}

/** @param {number} index */
function highlight(index) {
  if (!matches.length) return;
  activeMatch = (index + matches.length) % matches.length;
  [...matchList.children].forEach(
    (option, at) => (option.ariaSelected = String(at === activeMatch)),
  );
  matchList.children[activeMatch]?.scrollIntoView({ block: "nearest" });
  search.setAttribute("aria-activedescendant", `match-${activeMatch}`);
}

/** @param {Security | undefined} security */
async function choose(security) {
  if (!security) return;
  code = security.code;
  sessionStorage.setItem(SECURITY_KEY, String(code));
  search.value = "";
  openMatches(false);
  await refreshMarket();
}

byId("asks").append(...askRungs.map((rung) => rung.element).reverse());
byId("bids").append(...bidRungs.map((rung) => rung.element));
// Where the ladder does not fit, the best prices stay in view.
const depth = byId("depth");
new ResizeObserver(() => (depth.scrollTop = (depth.scrollHeight - depth.clientHeight) / 2)).observe(
  depth,
);

for (const type of ["input", "click"]) {
  search.addEventListener(type, () => (searching = attempt(findMatches)));
}
search.addEventListener("blur", () => openMatches(false));
search.addEventListener("keydown", async (event) => {
  if (event.key === "Escape") openMatches(false);
  else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    event.preventDefault();
    if (matchList.hidden) searching = attempt(findMatches);
    else highlight(activeMatch + (event.key === "ArrowDown" ? 1 : -1));
  } else if (event.key === "Enter") {
    // A quick typist's Enter arrives before the matches do.
    await searching;
    if (!matchList.hidden) attempt(() => choose(matches[activeMatch]));
  }
});
// Keeps the focus in the search box, whose blur would close the list before the click.
matchList.addEventListener("mousedown", (event) => event.preventDefault());

on(byId("suspend"), "click", async () => {
  if (!shown) return;
  const { code: security, name, state } = shown;
  const text = "Its resting orders are cancelled, and new ones are refused until it is resumed.";
  if (state === "suspended") await instruct("resume", { security });
  else if (await confirmed(`Suspend ${name}?`, text, "Suspend"))
    await instruct("suspend", { security });
});
