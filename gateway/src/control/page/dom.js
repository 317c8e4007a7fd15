// Builds and updates the document. Text goes in only as text, and what is unchanged is not touched.
// @ts-check

const TOAST_MS = 8000;
const GROUPED = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0 });

/** @param {number | null | undefined} number */
export const grouped = (number) => (number == null ? "–" : GROUPED.format(number));

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {unknown} error */
export const reasonOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * @template {Element} T
 * @param {string} selector @param {new () => T} type @param {ParentNode} [within] @returns {T}
 */
export function find(selector, type, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} at ${selector}`);
  return found;
}

/** @param {string} id */
export const byId = (id) => find(`#${id}`, HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {string} [className] @param {(Node | string)[]} children
 */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} text @param {string} label @param {() => unknown} action */
export function smallButton(text, label, action) {
  const button = make("button", "small", text);
  button.type = "button";
  button.ariaLabel = button.title = label;
  button.addEventListener("click", () => attempt(action));
  return button;
}

/** Leaves equal text alone, so that a selection in it survives. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * Keeps one child of `parent` for each item, in order, reusing the child that has the item's key.
 * @template T
 * @param {Element} parent
 * @param {(item: T) => string | number} keyOf
 * @param {(item: T) => {element: Element, update?: (item: T) => void}} create
 * @returns {(items: T[]) => void}
 */
export function keyedList(parent, keyOf, create) {
  /** @type {Map<string, ReturnType<typeof create>>} */
  let rows = new Map();
  return (items) => {
    const wanted = withKeys(items, keyOf);
    for (const [key, row] of rows) if (!wanted.has(key)) row.element.remove();
    const before = rows;
    rows = new Map();
    let next = parent.firstElementChild;
    for (const [key, item] of wanted) {
      const row = before.get(key) ?? create(item);
      rows.set(key, row);
      row.update?.(item);
      if (row.element === next) next = next.nextElementSibling;
      else parent.insertBefore(row.element, next);
    }
  };
}

/**
 * Items by key, in order. Items with equal keys are told apart by their turn.
 * @template T
 * @param {T[]} items @param {(item: T) => string | number} keyOf @returns {Map<string, T>}
 */
export function withKeys(items, keyOf) {
  const turns = new Map();
  return new Map(
    items.map((item) => {
      const key = keyOf(item);
      turns.set(key, (turns.get(key) ?? 0) + 1);
      return [`${turns.get(key)} ${key}`, item];
    }),
  );
}

/** Shows pairs of label and value. @param {Element} list @returns {(pairs: [string, string | null][]) => void} */
export function figures(list) {
  return keyedList(
    list,
    ([label]) => label,
    ([label]) => {
      const value = make("dd");
      return {
        element: make("div", "", make("dt", "", label), value),
        update: ([, text]) => setText(value, text ?? "–"),
      };
    },
  );
}

/** Shows the exchange's value, unless the user is typing one. @param {HTMLInputElement | HTMLSelectElement} control @param {string} value */
export function mirror(control, value) {
  const typing = control instanceof HTMLInputElement && document.activeElement === control;
  if (!typing && control.value !== value) control.value = value;
}

/** @param {HTMLElement} line @param {"good" | "bad" | ""} tone @param {string} text */
export function report(line, tone, text) {
  line.className = `outcome ${tone}`;
  line.textContent = text;
}

let toastTimer = 0;

/** Runs what the user asked for, and shows why if it fails. @param {() => unknown} action */
export async function attempt(action) {
  const toast = byId("toast");
  toast.hidden = true;
  try {
    await action();
  } catch (error) {
    toast.textContent = reasonOf(error);
    toast.hidden = false;
    clearTimeout(toastTimer);
    toastTimer = window.setTimeout(() => (toast.hidden = true), TOAST_MS);
  }
}

/** @param {HTMLElement} target @param {"click" | "change" | "submit"} type @param {() => unknown} action */
export function on(target, type, action) {
  target.addEventListener(type, (event) => {
    if (type === "submit") event.preventDefault();
    attempt(action);
  });
}

/** @param {string} title @param {string} text @param {string} verb @returns {Promise<boolean>} */
export function confirmed(title, text, verb) {
  const dialog = find("#confirm", HTMLDialogElement);
  setText(byId("confirm-title"), title);
  setText(byId("confirm-text"), text);
  setText(byId("confirm-yes"), verb);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}
