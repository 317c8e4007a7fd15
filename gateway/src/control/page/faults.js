// The fault controls: a form with just the settings that each kind takes, and the faults so far.
// @ts-check

import { instruct, query } from "./api.js";
import { byId, find, keyedList, make, on, reasonOf, report, setText } from "./dom.js";

/** @import { Fault } from "./api.js" */

const PACKETS = ["line", "channel", "percent", "count", "for", "seed"];

/** By group and kind: what happens, and the settings that it takes. @type {Record<string, Record<string, [string, string[]]>>} */
const GROUPS = {
  "Market data": {
    drop: ["Packets are not sent; by default until cleared.", PACKETS],
    duplicate: ["Packets are sent twice; by default until cleared.", PACKETS],
    reorder: ["Packets go after the next one; by default until cleared.", [...PACKETS, "delay"]],
    delay: ["Packets go late; by default until cleared.", [...PACKETS, "delay"]],
    silence: ["A line sends nothing at all; by default until cleared.", ["line", "channel", "for"]],
    repack: ["Line B cuts its messages into other packets than line A.", ["channel", "for"]],
    "sequence-reset": ["Before the open, the feed starts its day again.", []],
    "retransmission-down": ["One retransmission server goes down.", ["server", "for"]],
  },
  "One session": {
    disconnect: ["The connection closes with no Logout.", ["session"]],
    "half-open": ["The connection is forgotten but not closed.", ["session", "for"]],
    "skip-sequence": ["Outbound sequence numbers are skipped.", ["session", "count"]],
    "poss-resend": ["The latest reports come again, with PossResend.", ["session", "count"]],
    "delay-orders": ["Requests wait before they are read.", ["session", "delay", "count", "for"]],
    "reject-orders": [
      "New orders are rejected; by default the next one.",
      ["session", "count", "for"],
    ],
    throttle: ["Requests are limited; by default until cleared.", ["session", "rate", "for"]],
  },
  "The exchange": {
    "gateway-failover": ["The primary gateway goes down; the mirror goes on.", ["for"]],
    "site-failover": ["All connections drop, and the feed sends DRStatus.", ["for"]],
  },
};
const KINDS = Object.fromEntries(Object.values(GROUPS).flatMap((kinds) => Object.entries(kinds)));

const form = byId("fault");
const kind = find("#fault-kind", HTMLSelectElement);
const outcome = byId("fault-outcome");
const session = find("[name=session]", HTMLInputElement, form);
const settings = [...form.querySelectorAll("input"), ...form.querySelectorAll("select")].filter(
  ({ name }) => name,
);
const showFaults = keyedList(
  byId("fault-list"),
  (fault) => `${fault.logged} ${fault.description}`,
  createFault,
);

export async function refreshFaults() {
  /** @type {Fault[]} */
  const faults = await query("faults");
  showFaults(faults);
  byId("no-faults").hidden = faults.length > 0;
}

/** Makes a session the target of the next session fault. @param {string} compId */
export function aimAt(compId) {
  if (document.activeElement !== session) session.value = compId;
}

/** @param {Fault} fault */
function createFault({ logged, time, description }) {
  const element = make(
    "li",
    "",
    make("time", "faint", time.slice(0, 8)),
    make("span", "", description),
  );
  element.title = `Logged ${logged}`;
  return { element };
}

function showSettings() {
  const [help, takes] = KINDS[kind.value] ?? ["", []];
  setText(byId("fault-help"), help);
  for (const setting of settings) {
    setting.disabled = !takes.includes(setting.name);
    setting.closest("label")?.toggleAttribute("hidden", setting.disabled);
  }
  report(outcome, "", "");
}

/** @param {object} fault */
async function inject(fault) {
  try {
    await instruct("faults", fault);
    report(outcome, "", "");
  } catch (error) {
    report(outcome, "bad", reasonOf(error));
  }
}

for (const [label, kinds] of Object.entries(GROUPS)) {
  const group = make("optgroup", "", ...Object.keys(kinds).map((name) => new Option(name)));
  group.label = label;
  kind.append(group);
}
showSettings();

on(kind, "change", showSettings);
on(byId("clear-faults"), "click", () => inject({ kind: "clear" }));
on(form, "submit", () => {
  const given = settings
    .filter(({ disabled, value }) => !disabled && value.trim())
    .map(({ name, type, value }) => [name, type === "number" ? Number(value) : value.trim()]);
  return inject({ kind: kind.value, ...Object.fromEntries(given) });
});
