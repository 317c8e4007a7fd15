// The last minute's rates and latency, from the differences between successive statuses.
// @ts-check

import { byId, figures, find, grouped, keyedList, make, setText } from "./dom.js";

/** @import { Status } from "./api.js" */
/** @typedef {{from: number, to: number, rates: number[], counts: number[]}} Sample */

const WINDOW_MS = 60_000;
const SAMPLE_MS = 900;
/** Longer than this between statuses, as in a hidden tab, is a gap and not a sample. */
const GAP_MS = 5000;

/** @type {[label: string, counter: string][]} */
const RATES = [
  ["Requests", "requests"],
  ["Trades", "trades"],
  ["Rejects", "rejects"],
  ["Feed", "feed_messages"],
];
const PERCENTILES = [50, 99];

const rateChart = createChart(byId("rates"), RATES.length);
const latencyChart = createChart(byId("latency"), PERCENTILES.length);

/** @type {Sample[]} */
let samples = [];
/** @type {{at: number, status: Status} | null} */
let last = null;

/** @param {Status} status */
export function showActivity(status) {
  const now = performance.now();
  showTotals(status);
  if (last && now - last.at < SAMPLE_MS) return;
  if (last && now - last.at < GAP_MS) {
    const sample = difference(last.status, status, last.at, now);
    const restarted = [...sample.rates, ...sample.counts].some((change) => change < 0);
    if (!restarted) samples.push(sample);
  }
  last = { at: now, status };
  samples = samples.filter((sample) => sample.from >= now - WINDOW_MS);
  showRates(now);
  showLatency(
    now,
    status.latency_us.map((bucket) => bucket.le),
  );
}

/** @param {Status} status */
function showTotals({ resting, trades, rejects }) {
  setText(byId("totals"), `${grouped(resting)} resting · ${grouped(trades)} traded today`);
  const reasons = Object.entries(rejects)
    .filter(([, count]) => count > 0)
    .sort(([, one], [, other]) => other - one)
    .map(([reason, count]) => `${reason} ${grouped(count)}`);
  setText(
    byId("reject-reasons"),
    reasons.length ? `Rejects: ${reasons.join(", ")}` : "No rejects since the start",
  );
  byId("reject-reasons").title = reasons.join("\n");
}

/** @param {Status} before @param {Status} after @param {number} from @param {number} to @returns {Sample} */
function difference(before, after, from, to) {
  const change = (/** @type {string} */ name) =>
    (after.counters[name] ?? 0) - (before.counters[name] ?? 0);
  return {
    from,
    to,
    rates: RATES.map(([, counter]) => (1000 * change(counter)) / (to - from)),
    counts: after.latency_us.map(
      ({ count }, index) => count - (before.latency_us[index]?.count ?? 0),
    ),
  };
}

/** @param {number} now */
function showRates(now) {
  // The feed's rate is often a hundred times that of rejects, so the scale is logarithmic above 1.
  const high = Math.ceil(Math.log10(Math.max(100, ...samples.flatMap((sample) => sample.rates))));
  const height = (/** @type {number} */ rate) => Math.log10(1 + rate) / Math.log10(1 + 10 ** high);
  const ticks = Array.from({ length: high + 1 }, (_, power) => (power ? 10 ** power : 0));
  rateChart.legend(RATES.map(([label], index) => [label, compact(samples.at(-1)?.rates[index])]));
  rateChart.axis(ticks.map((rate) => [compact(rate), height(rate)]));
  rateChart.draw(now, (sample, series) => height(sample.rates[series] ?? 0));
}

/** @param {number} now @param {(number | null)[]} bounds Each bucket's upper bound; the last has none. */
function showLatency(now, bounds) {
  const highest = Math.max(1, ...bounds.map((bound) => bound ?? 0));
  /** The bound of the bucket that holds a percentile. @param {number[]} counts @param {number} percent */
  const percentile = (counts, percent) => {
    let left = Math.ceil((sum(counts) * percent) / 100);
    if (left === 0) return null;
    return bounds[counts.findIndex((count) => (left -= count) <= 0)] ?? Infinity;
  };
  const minute = bounds.map((_, index) => sum(samples.map((sample) => sample.counts[index] ?? 0)));
  /** @type {[string, string | null][]} */
  const legend = PERCENTILES.map((percent) => {
    const bound = percentile(minute, percent);
    if (bound === null) return [`p${percent}`, null];
    return [`p${percent}`, bound > highest ? `> ${duration(highest)}` : `≤ ${duration(bound)}`];
  });
  latencyChart.legend([...legend, ["Samples", compact(sum(minute))]]);
  byId("no-latency").hidden = sum(minute) > 0;

  const used = bounds.filter((_, index) => minute[index]).map((bound) => bound ?? highest);
  const low = Math.floor(Math.log10(Math.min(10, ...used)));
  const high = Math.ceil(Math.log10(Math.max(1000, ...used)));
  const height = (/** @type {number} */ us) => Math.min(1, (Math.log10(us) - low) / (high - low));
  const decades = Array.from({ length: high - low + 1 }, (_, index) => 10 ** (low + index));
  latencyChart.axis(decades.map((us) => [duration(us), height(us)]));
  latencyChart.draw(now, (sample, series) => {
    const bound = percentile(sample.counts, PERCENTILES[series] ?? 0);
    return bound === null ? null : height(bound);
  });
}

/** Heights run from 0 at the foot of the plot to 1 at its top. @param {HTMLElement} figure @param {number} seriesCount */
function createChart(figure, seriesCount) {
  const paths = Array.from({ length: seriesCount }, () =>
    document.createElementNS("http://www.w3.org/2000/svg", "path"),
  );
  paths.forEach((path, index) => path.classList.add(`series-${index}`));
  find("svg", SVGSVGElement, figure).append(...[...paths].reverse());
  /** @type {(ticks: [label: string, height: number][]) => void} */
  const axis = keyedList(
    find(".axis", HTMLElement, figure),
    (tick) => tick.join(),
    ([label, height]) => {
      const element = make("div", "", make("span", "", label));
      element.style.bottom = `${100 * height}%`;
      return { element };
    },
  );
  return {
    axis,
    legend: figures(find(".legend", HTMLElement, figure)),
    /** @param {number} now @param {(sample: Sample, series: number) => number | null} heightOf */
    draw(now, heightOf) {
      paths.forEach((path, series) =>
        path.setAttribute(
          "d",
          steps(now, (sample) => heightOf(sample, series)),
        ),
      );
    },
  };
}

/**
 * A level for each sample's interval, joined only to a neighbour: nothing is drawn where nothing is known.
 * @param {number} now @param {(sample: Sample) => number | null} heightOf
 */
function steps(now, heightOf) {
  const x = (/** @type {number} */ at) => (100 - (100 * (now - at)) / WINDOW_MS).toFixed(2);
  let path = "";
  let reached = NaN;
  for (const sample of samples) {
    const height = heightOf(sample);
    if (height === null) continue;
    const y = (100 - 100 * height).toFixed(2);
    path += `${sample.from === reached ? "L" : "M"}${x(sample.from)} ${y}H${x(sample.to)}`;
    reached = sample.to;
  }
  return path;
}

/** @param {number[]} numbers */
function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}

/** @param {number | undefined} number */
function compact(number) {
  if (number === undefined || number < 10_000) return grouped(number);
  return number < 1e6
    ? `${Number((number / 1e3).toPrecision(3))}k`
    : `${Number((number / 1e6).toPrecision(3))}M`;
}

/** @param {number} us */
function duration(us) {
  return us < 1e3 ? `${us} µs` : us < 1e6 ? `${us / 1e3} ms` : `${us / 1e6} s`;
}
