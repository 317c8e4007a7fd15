// The order ticket: enters an order, tells its outcome, and cancels those that were left resting.
// @ts-check

import { Refusal, instruct } from "./api.js";
import {
  byId,
  find,
  grouped,
  keyedList,
  make,
  on,
  reasonOf,
  report,
  setText,
  smallButton,
} from "./dom.js";

/** @import { Book, Outcome } from "./api.js" */
/** @typedef {{date: string, id: number, side: string, security: number, leaves: number, price?: string}} Order */

const ORDERS_KEY = "lionrock.orders";
const FILLS_SHOWN = 4;

const buy = find("#buy", HTMLInputElement);
const kind = find("#order-kind", HTMLSelectElement);
const quantity = find("#quantity", HTMLInputElement);
const price = find("#price", HTMLInputElement);
const send = find("#send", HTMLButtonElement);
const outcome = byId("outcome");
const showOrders = keyedList(byId("own-orders"), (order) => order.id, createOrder);

/** The API has no list of these orders, so the tab remembers its own. @type {Order[]} */
let orders = JSON.parse(sessionStorage.getItem(ORDERS_KEY) ?? "[]");
/** @type {Book | null} */
let security = null;
let today = "";
let sending = false;

/** @param {Book} book */
export function setSecurity(book) {
  security = book;
  quantity.value = String(book.lot);
  price.value = book.nominal ?? book.previous_close ?? "";
  send.disabled = false;
  report(outcome, "", "");
  showChoices();
}

/** @param {string} text */
export function setPrice(text) {
  price.value = text;
}

/** Forgets orders of other days, which have expired. @param {string} date */
export function keepOrdersOf(date) {
  if (date === today) return;
  today = date;
  keep(orders.filter((order) => order.date === date));
}

/** @param {Order[]} kept */
function keep(kept) {
  orders = kept;
  sessionStorage.setItem(ORDERS_KEY, JSON.stringify(orders));
  showOrders(orders);
  byId("own").hidden = orders.length === 0;
}

function showChoices() {
  setText(send, `${buy.checked ? "Buy" : "Sell"} ${security?.name ?? ""}`);
  send.className = `wide ${buy.checked ? "buy" : "sell"}`;
  price.disabled = kind.value === "auction";
}

async function enter() {
  if (!security || sending) return;
  const order = {
    side: buy.checked ? "buy" : "sell",
    security: security.code,
    quantity: Number(quantity.value.replaceAll(",", "")),
    price: (!price.disabled && price.value.trim()) || undefined,
    kind: kind.value || undefined,
  };
  sending = true;
  try {
    /** @type {Outcome} */
    const answer = await instruct("orders", order);
    report(outcome, "good", describe(answer));
    // IDs only rise, so any that is not lower is from an exchange that has since been restarted.
    keep(orders.filter((earlier) => earlier.id < answer.id));
    if (answer.leaves > 0)
      keep([{ ...order, date: today, id: answer.id, leaves: answer.leaves }, ...orders]);
  } catch (error) {
    showFailure(error);
  } finally {
    sending = false;
  }
}

/** @param {Outcome} outcome */
function describe({ id, status, filled, leaves, fills }) {
  const listed = fills
    .slice(0, FILLS_SHOWN)
    .map((fill) => `${grouped(fill.quantity)} at ${fill.price}`);
  if (fills.length > FILLS_SHOWN) listed.push(`${fills.length - FILLS_SHOWN} more`);
  const traded = filled ? ` Traded ${listed.join(", ")}.` : "";
  return `Order ${id}: ${status}.${traded}${leaves ? ` ${grouped(leaves)} resting.` : ""}`;
}

/** @param {unknown} error */
function showFailure(error) {
  report(outcome, "bad", `${error instanceof Refusal ? "Refused: " : ""}${reasonOf(error)}`);
}

/** @param {Order} order */
function createOrder({ id, side, security, leaves, price }) {
  const forget = () => keep(orders.filter((order) => order.id !== id));
  const cancel = async () => {
    try {
      await instruct("orders/cancel", { side, security, id });
      report(outcome, "good", `Order ${id}: cancelled.`);
      forget();
    } catch (error) {
      showFailure(error);
    }
  };
  const element = make(
    "tr",
    "",
    make("td", side === "buy" ? "up" : "down", `${side === "buy" ? "B" : "S"} ${security}`),
    make("td", "number", `${grouped(leaves)} @ ${price ?? "auction"}`),
    make(
      "td",
      "actions",
      smallButton("Cancel", `Cancel order ${id}`, cancel),
      smallButton("×", `Take order ${id} off this list`, forget),
    ),
  );
  return { element };
}

on(byId("ticket"), "submit", enter);
byId("ticket").addEventListener("change", showChoices);
