// Opens the live page in Chromium, and fails any test in which it errs or reaches for another host.
// @ts-check

import assert from "node:assert/strict";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { startExchange } from "./exchange.js";

/** @import { Locator, Page } from "playwright-core" */

const SOURCES = new URL("../../gateway/src/control/page/", import.meta.url);
const POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'";
const TIMEOUT_MS = 15_000;

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--disable-gpu", "--disable-quic"],
});
after(() => browser.close());

/**
 * @param {import("node:test").TestContext} test
 * @param {import("./exchange.js").Options & {tolerate?: RegExp}} [options]
 *   `tolerate` matches the failed requests that the test provokes, which Chromium logs as errors.
 */
export async function openPage(test, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  page.setDefaultTimeout(TIMEOUT_MS);
  test.after(() => page.close());
  const exchange = await startExchange(test, options);

  /** @type {string[]} */
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(String(error.stack)));
  page.on("console", (message) => {
    if (message.type() === "error" && !options.tolerate?.test(message.text()))
      complaints.push(message.text());
  });
  page.on("request", (request) => {
    if (!request.url().startsWith(exchange.url)) complaints.push(`requested ${request.url()}`);
  });
  test.after(() => assert.deepEqual(complaints, []));

  if (process.env.PAGE_ON_DISK) await serveFromDisk(page);
  await page.goto(exchange.url);
  if (!options.token) await page.locator("#send:enabled").waitFor();
  return { page, exchange };
}

/** @param {Page} page */
function serveFromDisk(page) {
  return page.route(/:\d+\/(\w+\.(js|css))?$/, (route) => {
    const name = new URL(route.request().url()).pathname.slice(1) || "index.html";
    const path = fileURLToPath(new URL(name, SOURCES));
    return route.fulfill({ path, headers: { "Content-Security-Policy": POLICY } });
  });
}

/** Waits until something that `selector` finds is visible and holds the text. @param {Page | Locator} within @param {string} selector @param {string | RegExp} text */
export async function shows(within, selector, text) {
  const found = within.locator(selector).filter({ hasText: text, visible: true }).first();
  await found.waitFor().catch(async () => {
    const texts = await within.locator(selector).allTextContents();
    assert.fail(`${selector} does not show ${text}, but ${JSON.stringify(texts.slice(0, 10))}`);
  });
  return found;
}

/** @param {Page | Locator} within @param {string} name */
export function press(within, name) {
  return within.getByRole("button", { name, exact: true }).click();
}

/** Agrees to the question that is being asked. @param {Page} page @param {string} verb */
export function confirm(page, verb) {
  return press(page.getByRole("dialog"), verb);
}

/** Waits until a poll that began after this call has been shown. @param {Page} page */
export async function polled(page) {
  await page.waitForRequest("**/api/status");
  await page.waitForRequest("**/api/status");
}
