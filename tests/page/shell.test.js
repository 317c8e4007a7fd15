// The page as a whole: access, themes, window sizes, and an exchange that goes away.
// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";
import { openPage, press, shows } from "./browser.js";
import { startExchange } from "./exchange.js";

test("a token is asked for until it is right, and then kept for the tab", async (t) => {
  const token = "a-token-of-enough-length";
  const { page } = await openPage(t, { token, tolerate: /status of 401/ });
  await page.getByLabel("Token", { exact: true }).fill("獅子山");
  await press(page, "Connect");
  await shows(page, "#wrong-token", "refused");
  await page.getByLabel("Token", { exact: true }).fill(token);
  await press(page, "Connect");
  await shows(page, "#name", "LANTERN TECH");
  await page.reload();
  await shows(page, "#name", "LANTERN TECH");
});

test("the theme follows the system until one is chosen, which is remembered", async (t) => {
  const { page } = await openPage(t);
  const theme = async () => {
    const colour = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    return Number(/\d+/.exec(colour)) < 128 ? "dark" : "light";
  };
  assert.equal(await theme(), "light");
  await page.emulateMedia({ colorScheme: "dark" });
  assert.equal(await theme(), "dark");
  await press(page, "Light theme");
  assert.equal(await theme(), "light");
  await page.reload();
  assert.equal(await theme(), "light");
});

test("no window is too narrow", async (t) => {
  const { page } = await openPage(t, { flags: "--crowd calm" });
  for (const width of [1440, 1280, 1024, 720, 380]) {
    await page.setViewportSize({ width, height: 800 });
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
  }
});

test("a banner says that the exchange has gone, until it is back", async (t) => {
  const { page, exchange } = await openPage(t, { tolerate: /net::ERR_|status of 503/ });
  await exchange.stop();
  await shows(page, "#offline", "The exchange is not answering");
  await startExchange(t, { port: new URL(exchange.url).port, flags: "--at 14:00:00" });
  await page.locator("#offline").waitFor({ state: "hidden" });
  await shows(page, "#period", "Afternoon");
});
