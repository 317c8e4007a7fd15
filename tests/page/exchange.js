// Runs the built binary on free ports, for one test.
// @ts-check

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { promisify } from "node:util";

/**
 * @typedef {object} Options
 * @property {string} [flags] For `serve`, separated by spaces.
 * @property {string} [securities] A list, as CSV.
 * @property {string} [token]
 * @property {string} [config] More tables for the configuration.
 * @property {string} [port] The control port.
 */

const BINARY = process.env.LIONROCK ?? assert.fail("LIONROCK is not set: use tests/page/run");
const FULL_TRADING_DAY = "2026-03-02";

// Shared, so that the RSA key is made once.
const folder = mkdtempSync(join(tmpdir(), "lionrock-page-"));
const env = { ...process.env, XDG_STATE_HOME: folder };
after(() => rmSync(folder, { recursive: true }));

/** @param {import("node:test").TestContext} test @param {Options} options */
export async function startExchange(test, { flags, securities, token, config = "", port = "0" }) {
  const toml = `
    order_entry = { lookup = "127.0.0.1:0", primary = "127.0.0.1:0", mirror = "127.0.0.1:0" }
    retransmission = { address = "127.0.0.1:0" }
    feed = { port = 0 }
    control = { address = "127.0.0.1:${port}"${token ? `, token = "${token}"` : ""} }
    ${config}`;
  const args = [
    "serve",
    "--idle",
    "sleep",
    "--date",
    FULL_TRADING_DAY,
    "--config",
    file("lionrock.toml", toml),
  ];
  if (securities) args.push("--securities", file("list.csv", securities));
  const child = spawn(BINARY, [...args, ...(flags?.split(" ") ?? [])], { env });
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill();
    await exited;
  };
  test.after(stop);

  let [banner, log] = ["", ""];
  child.stderr.on("data", (text) => (log += text));
  for await (const line of createInterface(child.stdout)) {
    banner += `${line}\n`;
    if (line.startsWith("Ready")) break;
  }
  child.stdout.resume();
  /** @param {RegExp} pattern */
  const read = (pattern) =>
    pattern.exec(banner)?.[1] ?? assert.fail(`no ${pattern} in:\n${banner}${log}`);
  const url = read(/^Control.*?(http:\/\/127\.0\.0\.1:\d+\/)/m);
  const lookup = read(/Lookup\s+(127\.0\.0\.1:\d+)/);
  const feedPort = read(/ports from (\d+)/);

  return {
    url,
    stop,
    /** Instructs the exchange behind the page's back. @param {string} path @param {object} body */
    async instruct(path, body) {
      const response = await fetch(`${url}api/${path}`, {
        method: "POST",
        body: JSON.stringify(body),
      });
      assert.ok(response.ok, await response.text());
    },
    /** Logs on as the first built-in session, sends requests and logs out. */
    load(pace = "--rate 50 --duration 500ms") {
      const words = `load --connect ${lookup} --feed-port ${feedPort} --sessions 1 ${pace}`;
      return promisify(execFile)(BINARY, [...words.split(" "), "--max-rejects=100"], { env });
    },
  };
}

/** @param {string} name @param {string} text */
function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
