// The client's side of the page: sessions, their messages, the charts and the faults.
// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";
import { confirm, openPage, polled, press, shows } from "./browser.js";

const COMP_ID = "CO00000001";

test("messages are decoded field by field, and a reject gives its reason", async (t) => {
  const { page, exchange } = await openPage(t, { flags: "--at 12:10:00" });
  await shows(page, "#no-latency", "No client requests");
  await exchange.load();
  await shows(page, "#session-rows tr", `${COMP_ID}logged off`);
  await shows(page, ".message.in .gist", /^(buy|sell) \d+ @ [\d.]+ in \d+ · ID \d+$/);

  const logon = await shows(page, ".message.in", "Logon");
  await logon.locator("summary").click();
  await shows(logon, "li", "0Password(hidden)");

  await page.getByLabel("Rejects only").check();
  assert.equal(await page.locator(".message:not(.problem):visible").count(), 0);
  const reject = await shows(page, ".message.out.problem", "Execution Report");
  await shows(reject, ".reason", /period|closed|open|now/i);
  await reject.locator("summary").press("Enter");
  await shows(reject, "li", /^23Exec Type.*rejected/);

  await shows(page, "#latency .legend", /p50≤ [\d.]+ [µm]s/);
  await shows(page, "#reject-reasons", /^Rejects: /);
  assert.match((await page.locator("#rates .series-0").getAttribute("d")) ?? "", /^M/);

  await press(page, `Reset ${COMP_ID}`);
  await confirm(page, "Reset");
  await shows(page, "#session-rows td:nth-child(6)", /^1$/);
});

test("new messages do not disturb a reader, and none come while frozen", async (t) => {
  const { page, exchange } = await openPage(t);
  await exchange.load();
  await shows(page, ".message.out", "Logout");
  const order = await shows(page, ".message.in", "New Order");
  await order.locator("summary").click();
  await order.locator("code").first().selectText();
  await order.locator("summary").focus();
  const reading = () =>
    page.evaluate(() => ({
      open: [...document.querySelectorAll(".message[open]")].map((message) => message.textContent),
      scrolled: document.querySelector("#log")?.scrollTop,
      focused: document.activeElement?.textContent,
      selected: String(getSelection()),
    }));
  await polled(page);
  const before = await reading();
  assert.notEqual(before.selected, "");
  const logons = page.locator(".message.in", { hasText: "Logon" });
  const first = await logons.count();

  await exchange.load();
  await logons.nth(first).waitFor();
  await polled(page);
  assert.deepEqual(await reading(), before);

  await page.getByLabel("Freeze").check();
  const frozen = await logons.count();
  await exchange.load("--rate 50 --duration 100ms");
  await polled(page);
  assert.equal(await logons.count(), frozen);
  await page.getByLabel("Freeze").uncheck();
  await logons.nth(frozen).waitFor();
});

test("a locked session shows why its logons failed, and can be unlocked", async (t) => {
  const config = `session = [{ comp_id = "${COMP_ID}", password = "Other2026", brokers = [1001] }]`;
  const { page, exchange } = await openPage(t, { config });
  for (let turn = 0; turn < 3; turn++) await assert.rejects(exchange.load());
  await shows(page, "#session-rows .tag", "locked");
  await press(page, COMP_ID);
  await shows(page, ".problem .reason", /password/i);
  await press(page, `Unlock ${COMP_ID}`);
  await shows(page, "#session-rows .tag", "logged off");
});

test("the fault form offers what each kind takes, and lists what was injected", async (t) => {
  const { page } = await openPage(t, { tolerate: /status of 400/ });
  const kind = page.getByLabel("Fault", { exact: true });
  const offered = () =>
    page
      .locator("#fault [name]:visible")
      .evaluateAll((all) => all.map((one) => one.getAttribute("name")));
  await kind.selectOption("throttle");
  assert.deepEqual(await offered(), ["session", "rate", "for"]);
  await kind.selectOption("drop");
  assert.deepEqual(await offered(), ["line", "channel", "percent", "count", "for", "seed"]);

  await page.getByLabel("Percent").fill("5");
  await page.locator("[name=for]").fill("soon");
  await press(page, "Inject");
  await shows(page, "#fault-outcome.bad", /\w/);
  await page.locator("[name=for]").fill("10s");
  await press(page, "Inject");
  await shows(page, "#fault-list li", /drop.*5/i);
  await press(page, "Clear all");
  await shows(page, "#fault-list li:first-child", /clear/i);
});
