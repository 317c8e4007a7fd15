// The trading day: the clock, the timeline of its periods, and the header's controls.
// @ts-check

import { instruct } from "./api.js";
import { byId, confirmed, find, keyedList, make, mirror, on, setText } from "./dom.js";

/** @import { Status } from "./api.js" */
/** @typedef {{period: string, from: string, start: number, end: number, now: number}} Span */

const DAY_S = 86400;
const SIGNALS = ["typhoon", "rainstorm"];

/** Each period's full name, its name on the timeline, and its colour. @type {Record<string, [string, string, string]>} */
const PERIODS = {
  "not-open": ["Not yet open", "Not open", "idle"],
  "pos-input": ["Pre-opening: order input", "POS input", "auction"],
  "pos-no-cancel": ["Pre-opening: no cancellation", "No cancel", "auction"],
  "pos-random": ["Pre-opening: random matching", "Random", "auction"],
  "pos-matching": ["Pre-opening: matching", "Match", "auction"],
  blocking: ["Blocking", "Blocking", "idle"],
  morning: ["Morning session", "Morning", "continuous"],
  lunch: ["Lunch", "Lunch", "idle"],
  "lunch-cancel": ["Lunch: cancels allowed", "Cancels", "idle"],
  afternoon: ["Afternoon session", "Afternoon", "continuous"],
  "cas-reference": ["Closing auction: reference price", "CAS ref.", "auction"],
  "cas-input": ["Closing auction: order input", "CAS input", "auction"],
  "cas-no-cancel": ["Closing auction: no cancellation", "No cancel", "auction"],
  "cas-random": ["Closing auction: random close", "Random", "auction"],
  "cas-matching": ["Closing auction: matching", "Match", "auction"],
  closed: ["Closed", "Closed", "idle"],
  halted: ["Trading halted", "Halted", "halted"],
};

const DATE = new Intl.DateTimeFormat("en-GB", {
  weekday: "short",
  day: "numeric",
  month: "short",
  year: "numeric",
  timeZone: "UTC",
});

const speed = find("#speed", HTMLSelectElement);
const crowd = find("#crowd", HTMLSelectElement);
const crowdRate = find("#crowd-rate", HTMLInputElement);
const showSpans = keyedList(byId("timeline"), (span) => `${span.period} ${span.from}`, createSpan);

let paused = false;

/** @param {Status} status */
export function showDay(status) {
  const [name, , colour] = describe(status.period);
  paused = status.paused;
  setText(byId("clock"), status.clock);
  setText(byId("date"), `${DATE.format(new Date(status.date))} · HKT${paused ? " · paused" : ""}`);
  setText(byId("period"), name);
  byId("period").className = colour;
  setText(byId("pause"), paused ? "Resume" : "Pause");
  document.body.classList.toggle("paused", paused);
  for (const signal of SIGNALS) byId(signal).ariaPressed = String(status.signals.includes(signal));

  const pace = String(status.speed);
  if (![...speed.options].some(({ value }) => value === pace))
    speed.add(new Option(`${pace}×`, pace));
  mirror(speed, pace);
  mirror(crowd, status.crowd?.profile ?? "off");
  if (status.crowd) mirror(crowdRate, String(status.crowd.rate));

  const now = seconds(status.clock);
  const spans = status.timetable.map(({ period, from }, index) => {
    const next = status.timetable[index + 1];
    return { period, from, now, start: seconds(from), end: next ? seconds(next.from) : DAY_S };
  });
  // An auction's matching takes no time.
  showSpans(spans.filter(({ start, end }) => start < end));
}

/** @param {Span} span */
function createSpan({ period, from }) {
  const [name, short, colour] = describe(period);
  const marker = make("span", "marker");
  const element = make(
    "button",
    `span ${colour}`,
    make("span", "", short),
    make("time", "", from.replace(/^(\d\d:\d\d):00$/, "$1")),
    marker,
  );
  element.ariaLabel = element.title = `${name}, from ${from}`;
  on(element, "click", async () => {
    const text = `${name} begins then. All that is due on the way happens, and the clock cannot go back.`;
    if (await confirmed(`Jump to ${from}?`, text, "Jump")) await instruct("clock", { time: from });
  });
  /** @param {Span} span */
  const update = ({ start, end, now }) => {
    const current = start <= now && now < end;
    // Every period has room for its name; only the spare room is shared out by length.
    element.style.flexGrow = String(
      start === 0 || end === DAY_S ? 1 : Math.max(1, (end - start) / 600),
    );
    element.disabled = start <= now;
    element.ariaCurrent = current ? "time" : null;
    marker.hidden = !current;
    if (current) marker.style.width = `${(100 * (now - start)) / (end - start)}%`;
  };
  return { element, update };
}

/** @param {string} period */
function describe(period) {
  return PERIODS[period] ?? [period, period, "idle"];
}

/** @param {string} time */
function seconds(time) {
  const [hours = 0, minutes = 0, rest = 0] = time.split(":").map(Number);
  return hours * 3600 + minutes * 60 + rest;
}

function setCrowd() {
  const rate = crowd.value === "off" ? undefined : crowdRate.valueAsNumber || undefined;
  return instruct("crowd", { profile: crowd.value, rate });
}

on(byId("pause"), "click", () => instruct(paused ? "resume" : "pause"));
on(speed, "change", () => instruct("speed", { speed: Number(speed.value) }));
on(crowd, "change", setCrowd);
on(crowdRate, "change", () => crowd.value !== "off" && setCrowd());
on(byId("jump"), "submit", async () => {
  const input = find("#jump-time", HTMLInputElement);
  const parts = [...input.value.split(":"), "00"].slice(0, 3);
  await instruct("clock", { time: parts.map((part) => part.padStart(2, "0")).join(":") });
  input.value = "";
});
on(byId("next-day"), "click", async () => {
  const text = "Today closes, clients are logged out, and the clock goes on from 10:00:00.";
  if (await confirmed("Go to the next trading day?", text, "Next day")) await instruct("next-day");
});
for (const signal of SIGNALS) {
  on(byId(signal), "click", async () => {
    const raised = byId(signal).ariaPressed !== "true";
    const text = "The rulebook decides what a signal does to trading; it may end the day.";
    if (raised && !(await confirmed(`Raise the ${signal} signal?`, text, "Raise"))) return;
    await instruct("weather", { signal, raised });
  });
}
