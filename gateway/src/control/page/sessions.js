// The sessions, and one session's messages as a log that grows without disturbing its reader.
// @ts-check

import { Refusal, instruct, query } from "./api.js";
import {
  byId,
  confirmed,
  counted,
  find,
  grouped,
  keyedList,
  make,
  on,
  setText,
  smallButton,
  withKeys,
} from "./dom.js";
import { aimAt } from "./faults.js";

/** @import { Message, Session } from "./api.js" */

const SESSIONS_SHOWN = 100;
/** Of rejects, and of other messages: counted apart, so that a flood does not wash a reject away. */
const MESSAGES_KEPT = 500;
/** Nothing is removed from under a reader, so a log this long waits until they go to its end. */
const MESSAGES_HELD = 3000;
const WAYS = { in: "→ in", out: "← out", note: "note" };

/** The fields of a summary, in order, each with the words that go before it. @type {[string, string][]} */
const SUMMARY = [
  ["Exec Type", ""],
  ["Side", ""],
  ["Order Quantity", ""],
  ["Price", "@ "],
  ["Security ID", "in "],
  ["Execution Quantity", "· traded "],
  ["Execution Price", "@ "],
  ["Bid Price", "bid "],
  ["Offer Price", "offer "],
  ["Client Order ID", "· ID "],
  ["Original Client Order ID", "for "],
];

const filter = find("#session-filter", HTMLInputElement);
const rejectsOnly = find("#rejects-only", HTMLInputElement);
const freeze = find("#freeze", HTMLInputElement);
const log = byId("log");
const entries = byId("entries");
const showRows = keyedList(byId("session-rows"), (session) => session.comp_id, createSession);
const showCompIds = keyedList(byId("comp-ids"), String, (compId) => ({
  element: new Option(compId),
}));

/** @type {Session[]} */
let sessions = [];
/** @type {string | null} */
let watched = null;
/** The exchange's previous answer, by key. @type {Map<string, Message>} */
let seen = new Map();
/** Whether the log keeps its newest message in view. */
let following = true;
let scrolledTo = 0;

export async function refreshSessions() {
  sessions = await query("sessions");
  const first = sessions.find(
    (session) => session.logged_on || session.known === false || (session.next_out ?? 1) > 1,
  );
  if (watched === null && first) watch(first.comp_id);
  showSessions();
  await refreshMessages();
}

function showSessions() {
  const text = filter.value.trim().toLowerCase();
  const matching = sessions.filter((session) => session.comp_id.toLowerCase().includes(text));
  const shown = matching.slice(0, SESSIONS_SHOWN);
  showRows(shown);
  showCompIds(shown.filter((session) => session.known !== false).map((session) => session.comp_id));
  const loggedOn = sessions.filter((session) => session.logged_on).length;
  const cut = shown.length < sessions.length ? ` · ${shown.length} shown` : "";
  setText(
    byId("session-count"),
    `${grouped(loggedOn)} of ${grouped(sessions.length)} logged on${cut}`,
  );
  byId("no-sessions").hidden = sessions.length > 0;
}

/** @param {Session} session */
function createSession({ comp_id: compId }) {
  const name = make("button", "link", compId);
  name.title = "Show its messages";
  const state = make("span");
  const cells = ["", "", "number", "number", "number", "number"].map((type) => make("td", type));
  const unlock = smallButton("Unlock", `Unlock ${compId}`, () => instruct(path(compId, "unlock")));
  const reset = smallButton("Reset", `Reset ${compId}`, async () => {
    const text =
      "It is disconnected, and both sequence numbers start from 1. Client Order IDs stay used.";
    if (await confirmed(`Reset ${compId}?`, text, "Reset")) await instruct(path(compId, "reset"));
  });
  const element = make(
    "tr",
    "",
    make("td", "", name),
    make("td", "", state),
    ...cells,
    make("td", "actions", unlock, reset),
  );
  on(name, "click", () => {
    if (compId !== watched) watch(compId);
    showSessions();
    return refreshMessages();
  });
  /** @param {Session} session */
  const update = (session) => {
    const [words, tone] = stateOf(session);
    setText(state, words);
    state.className = `tag ${tone}`;
    const texts = [
      session.peer ?? "–",
      session.brokers?.join(", ") || "–",
      String(session.next_in ?? "–"),
      String(session.next_out ?? "–"),
      session.backlog == null ? "–" : `${grouped(session.backlog)} B`,
      session.throttle ? `${grouped(session.throttle)}/s` : "–",
    ];
    cells.forEach((cell, index) => setText(cell, texts[index] ?? ""));
    unlock.hidden = !session.locked;
    reset.hidden = session.known === false;
    element.ariaCurrent = compId === watched ? "true" : null;
  };
  return { element, update };
}

/** @param {Session} session @returns {[words: string, tone: string]} */
function stateOf(session) {
  if (session.comp_id === "-") return ["gave no Comp ID", "bad"];
  if (session.known === false) return ["not registered", "bad"];
  if (session.locked) return ["locked", "bad"];
  return session.logged_on ? ["logged on", "good"] : ["logged off", ""];
}

/** @param {string} compId @param {string} action */
function path(compId, action) {
  return `sessions/${encodeURIComponent(compId)}/${action}`;
}

/** @param {string} compId */
function watch(compId) {
  watched = compId;
  seen = new Map();
  following = true;
  freeze.checked = false;
  entries.replaceChildren();
  setText(byId("watched"), compId);
  aimAt(compId);
}

async function refreshMessages() {
  const asked = watched;
  if (asked === null) return;
  if (!freeze.checked && (following || entries.childElementCount < MESSAGES_HELD)) {
    /** @type {Message[]} */
    const messages = await query(path(asked, "messages")).catch((error) => {
      if (error instanceof Refusal && error.status === 404) return [];
      throw error;
    });
    if (asked !== watched || freeze.checked) return;
    append(messages);
  }
  showLog();
}

/** Adds what was not in the previous answer, and says so where the two do not meet. @param {Message[]} messages */
function append(messages) {
  const latest = withKeys(messages, (message) => JSON.stringify(message));
  const broken = new Set([...seen.values()].map((message) => message.peer));
  for (const [key, message] of latest) if (seen.has(key)) broken.delete(message.peer);
  for (const [key, message] of latest) {
    if (seen.has(key)) continue;
    if (broken.delete(message.peer))
      entries.append(make("p", "gap", "Messages in between were not kept"));
    entries.append(createMessage(message));
  }
  seen = latest;
}

function showLog() {
  const selection = getSelection();
  if (selection?.type === "Range" && entries.contains(selection.anchorNode)) following = false;
  if (following && !freeze.checked) {
    for (const selector of [":scope > .problem", ":scope > :not(.problem)"]) {
      for (const old of [...entries.querySelectorAll(selector)].slice(0, -MESSAGES_KEPT)) {
        if (!old.matches("[open], :focus-within")) old.remove();
      }
    }
  }
  const all = entries.querySelectorAll(".message").length;
  const rejects = entries.querySelectorAll(".problem").length;
  const held =
    !following && entries.childElementCount >= MESSAGES_HELD
      ? " · waiting for you to catch up"
      : "";
  setText(
    byId("message-count"),
    watched === null ? "" : `${grouped(all)} kept · ${counted(rejects, "reject")}${held}`,
  );
  entries.classList.toggle("rejects-only", rejectsOnly.checked);
  byId("no-messages").hidden = (rejectsOnly.checked ? rejects : all) > 0;
  if (watched !== null)
    setText(byId("no-messages"), all ? "No rejects." : "No messages are kept for this session.");
  if (following) {
    log.scrollTop = log.scrollHeight;
    scrolledTo = log.scrollTop;
  }
}

/** @param {Message} message */
function createMessage(message) {
  const { logged, direction, sequence, name, problem } = message;
  const flags = [message.poss_dup ? "PossDup" : "", message.poss_resend ? "PossResend" : ""].filter(
    Boolean,
  );
  const line = make(
    "summary",
    "",
    make("time", "faint", /\d\d:\d\d:\d\d(\.\d{1,3})?/.exec(logged)?.[0] ?? logged),
    make("span", `way ${direction}`, WAYS[direction]),
    make("span", "number faint", String(sequence ?? "")),
    make("span", "name", name),
  );
  if (direction !== "note") {
    line.append(
      make("span", "gist", ...flags.map((flag) => make("span", "tag", flag)), summarise(message)),
    );
  }
  if (problem && problem !== name) line.append(make("span", "reason", problem));
  const element = make("details", `message ${direction}${problem ? " problem" : ""}`, line);
  line.addEventListener("click", () => {
    if (!element.open) following = false;
    if (element.childElementCount === 1) element.append(createFields(message));
  });
  element.addEventListener(
    "toggle",
    () => element.open && element.scrollIntoView({ block: "nearest" }),
  );
  return element;
}

/** @param {Message} message */
function createFields({ logged, peer, direction, fields = [] }) {
  const rows = fields.map(({ bit, tag, name, value }) =>
    make(
      "li",
      "",
      make("span", "number faint", String(tag ?? bit ?? "")),
      make("span", "", name),
      make("code", "", value),
    ),
  );
  const where = `${direction === "out" ? "To" : "From"} ${peer} at ${logged}`;
  const number = fields[0]?.tag ? "tag" : "bit";
  const key = rows.length ? `${number}, field and value` : "no fields";
  return make("div", "decoded", make("p", "hint", `${where} · ${key}`), make("ul", "", ...rows));
}

/** An order's terms, or else the message's first few fields. @param {Message} message */
function summarise({ fields = [] }) {
  const values = new Map(fields.map(({ name, value }) => [name, plain(value)]));
  const terms = SUMMARY.filter(([name]) => values.has(name)).map(
    ([name, lead]) => lead + values.get(name),
  );
  if (terms.length > 1) return terms.join(" ");
  return [...values]
    .slice(0, 4)
    .map(([name, value]) => `${name}: ${value}`)
    .join(" · ");
}

/** A code's meaning without the code. @param {string} value */
function plain(value) {
  return /^(?:\d+|'.+') \((.+)\)$/.exec(value)?.[1] ?? value;
}

filter.addEventListener("input", showSessions);
on(rejectsOnly, "change", showLog);
on(freeze, "change", refreshMessages);
on(byId("enlarge"), "click", () => {
  const enlarged = find("main", HTMLElement).classList.toggle("enlarged");
  setText(byId("enlarge"), enlarged ? "Shrink" : "Enlarge");
  showLog();
});
on(byId("latest"), "click", () => {
  following = true;
  freeze.checked = false;
  getSelection()?.removeAllRanges();
  return refreshMessages();
});
log.addEventListener("scroll", () => {
  const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 4;
  if (!atEnd && log.scrollTop < scrolledTo) following = false;
  // Scrolling down to read the foot of an open message is not a wish to leave it.
  if (atEnd && log.scrollTop > scrolledTo && !entries.querySelector("[open]")) following = true;
  scrolledTo = log.scrollTop;
});
