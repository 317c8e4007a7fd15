// The market's side of the page: ticket, ladder, tape, auctions, volatility control and the clock.
// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";
import { confirm, openPage, press, shows } from "./browser.js";

/** @import { Page } from "playwright-core" */

/** @param {Page} page @param {"Buy" | "Sell"} side @param {number} quantity @param {string} price */
async function enter(page, side, quantity, price) {
  await page.getByRole("radio", { name: side }).check();
  await page.locator("#quantity").fill(String(quantity));
  await page.locator("#price").fill(price);
  await Promise.all([page.waitForResponse("**/api/orders"), page.locator("#send").click()]);
}

/** @param {Page} page @param {string} text */
async function search(page, text) {
  await page.getByLabel("Find a security").fill(text);
  await page.keyboard.press("Enter");
}

test("ticket orders reach the ladder and the tape, and can be cancelled", async (t) => {
  const { page } = await openPage(t);
  await enter(page, "Buy", 1500, "461.0");
  await shows(page, "#outcome", "1,500 resting");
  await enter(page, "Sell", 200, "461.0");
  await shows(page, "#outcome", "Traded 200 at 461.000");
  const bid = await shows(page, "#bids tr", "1,300");
  assert.deepEqual(await bid.locator("td").allTextContents(), ["1", "1,300", "461.000", "", ""]);
  await shows(page, "#tape tr", "461.000200");

  await press(bid, "461.000");
  assert.equal(await page.locator("#price").inputValue(), "461.000");

  await page.getByRole("button", { name: /^Cancel trade \d/ }).click();
  await confirm(page, "Cancel trade");
  await shows(page, "#tape .cancelled", "461.000");

  await page.reload();
  await page.getByRole("button", { name: /^Cancel order/ }).click();
  await shows(page, "#spread", "The book is empty");
  await page.locator("#own").waitFor({ state: "hidden" });
});

test("a refused order shows the exchange's reason", async (t) => {
  const { page } = await openPage(t, { tolerate: /status of 409/ });
  await enter(page, "Buy", 150, "461.2");
  await shows(page, "#outcome.bad", /^Refused: .*lot/i);

  await press(page, "Suspend");
  await confirm(page, "Suspend");
  await shows(page, "#state", "suspended");
  await enter(page, "Buy", 100, "461.2");
  await shows(page, "#outcome.bad", /suspended/i);
  await press(page.locator("#market"), "Resume");
  await page.locator("#state").waitFor({ state: "hidden" });
});

test("an auction shows its equilibrium, and trades when the clock jumps past it", async (t) => {
  const { page } = await openPage(t, { flags: "--at 09:01:00" });
  await shows(page, "#period", "Pre-opening: order input");
  await enter(page, "Buy", 500, "462.0");
  await enter(page, "Sell", 200, "462.0");
  await shows(page, "#auction", "IEP462.000Volume200Imbalance300 buy");

  await page.getByRole("button", { name: /^Afternoon session/ }).click();
  await confirm(page, "Go back");
  await page.getByRole("button", { name: /^Morning session/ }).click();
  await confirm(page, "Jump");
  await shows(page, "#clock", /^09:30/);
  await shows(page, "#timeline [aria-current]", "Morning");
  await shows(page, "#tape tr", "462.000200");
  assert.ok(await page.locator("#auction").isHidden());
  assert.ok(await page.getByRole("button", { name: /^Blocking/ }).isDisabled());
});

test("a crash brings a cooling-off with its band", async (t) => {
  const { page } = await openPage(t, { flags: "--crowd crash --crowd-rate 2000" });
  await shows(
    page,
    "#volatility.cooling",
    /^\s*Cooling-off until 10:\d\d:\d\d.*Lower\d+\.\d{3}Upper\d+\.\d{3}/s,
  );
});

test("the header drives the clock, the crowd, the weather and the date", async (t) => {
  const { page } = await openPage(t, { tolerate: /status of 4/ });
  await page.getByLabel("Crowd", { exact: true }).selectOption("calm");
  await shows(page, "#asks tr", /\d/);
  await page.getByLabel("Speed").selectOption("600");
  await shows(page, "#clock", /^(10:[1-5]|1[1-3]:)/);
  await press(page, "Pause");
  await shows(page, "#date", "paused");

  await page.getByLabel("Time to jump to").fill("14:30");
  await press(page, "Jump");
  await shows(page, "#clock", "14:30:00");
  await page.getByLabel("Time to jump to").fill("9:00");
  await press(page, "Jump");
  await shows(page, "#toast", /\w/);

  await press(page, "Rainstorm");
  await confirm(page, "Raise");
  await shows(page, "[aria-pressed=true]", "Rainstorm");
  await press(page, "Next day");
  await confirm(page, "Next day");
  await shows(page, "#date", "3 Mar 2026");
});

test("hostile names stay text", async (t) => {
  const names = ["<script>alert(1)</script>", "=1+1", "<img src=x onerror=alert(1)>"];
  const rows = names.map((name, index) => `${index + 1},${name},100\n`);
  const { page } = await openPage(t, {
    securities: `Stock Code,Name of Securities,Board Lot\n${rows.join("")}`,
  });
  await page.getByLabel("Find a security").click();
  for (const name of names) await shows(page, "#matches li", name);
  assert.equal(await page.locator("body :is(script, img)").count(), 0);
  for (const name of names) {
    await search(page, name);
    await shows(page, "#name", name);
    await shows(page, "#send", `Buy ${name}`);
    await press(page, "Suspend");
    await shows(page, "#confirm-title", name);
    assert.equal(await page.locator("body :is(script, img)").count(), 0);
    await confirm(page, "Go back");
  }
});
