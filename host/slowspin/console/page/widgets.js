// The parts that screens share. A tone is "good", "warn", "bad", "busy" or "idle", and always has
// its own sign as well as its colour.

import { Refusal } from "./api.js";
import { fill, h, sentence, setText } from "./dom.js";

export const panel = (title, ...children) =>
  h("section.panel", title && h("h2", title), ...children);

/** What a screen shows when it has nothing else. Each way on is an [address, label] pair. */
export const empty = (text, ...ways) =>
  h(
    "section.panel.empty",
    h("p.big", text),
    h(
      ".row",
      ways.map(([href, label]) => h("a.button", { href }, label)),
    ),
  );

export const lamp = (tone, text) => h("span.lamp", { "data-tone": tone }, text);

export function setLamp(element, tone, text) {
  element.dataset.tone = tone;
  setText(element, text);
}

export const notice = (tone, ...children) =>
  h(".notice", { "data-tone": tone }, h("", ...children));

export function table(columns, rows, caption) {
  const head = h(
    "tr",
    columns.map((name) => h("th", { scope: "col" }, name)),
  );
  const body = rows.map((row) =>
    h(
      "tr",
      row.map((cell) => h("td", cell)),
    ),
  );
  return h(
    ".table",
    h("table", caption && h("caption", caption), h("thead", head), h("tbody", body)),
  );
}

let fields = 0;

export function field(label, input, hint) {
  const id = `field-${++fields}`;
  input.setAttribute("aria-label", label);
  input.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
  const notes = [h("small.error", { id: `${id}-error` }), h("small", { id: `${id}-hint` }, hint)];
  return h("label.field", h("span", label), input, notes);
}

/** Options are [value, label] pairs, or plain values. */
export function setOptions(select, options, value = select.value) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  fill(
    select,
    pairs.map(([name, label]) => h("option", { value: name }, label)),
  );
  if (pairs.some(([name]) => String(name) === String(value))) select.value = value;
  return select;
}

export const select = (options, properties = {}) =>
  setOptions(h("select", properties), options, properties.value);

/** A banner under the tabs, on every screen. With no children it is taken away. */
export function banner(name, tone, ...children) {
  document.getElementById(`banner-${name}`)?.remove();
  if (!children.length) return;
  const element = Object.assign(notice(tone, ...children), { id: `banner-${name}` });
  document.getElementById("banners").append(element);
}

/** Run `work`, and show a refusal in a banner. */
export async function attempt(work) {
  banner("refusal");
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const dismiss = h("button", { onclick: () => banner("refusal") }, "Dismiss");
    banner("refusal", "bad", h("span", sentence(error.message)), dismiss);
  }
}

/** A button that cannot be pressed again until its work is done. */
export function button(label, work, style = "") {
  const element = h(`button${style}`, label);
  element.onclick = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    await attempt(work).finally(() => {
      element.ariaBusy = null;
    });
  };
  return element;
}

/** Let only the viewer in control use this button or field. */
export function controlled(element) {
  element.classList.add("command");
  element.disabled = document.body.classList.contains("locked");
  return element;
}

export const command = (label, work, style = "") => controlled(button(label, work, style));

/** Ask before something that moves or arms. The dialog is not modal, so Stop stays in reach. */
export function confirmed(title, text, yes) {
  document.querySelector("dialog")?.close();
  const before = document.activeElement;
  const main = document.querySelector("main");
  return new Promise((resolve) => {
    const cancel = h("button", { onclick: () => dialog.close() }, "Cancel");
    const accept = h("button.primary", { onclick: () => dialog.close("yes") }, yes);
    const dialog = h("dialog", { "aria-label": title }, h("h2", title), h("p", text));
    dialog.append(h(".row", accept, cancel));
    dialog.onclose = () => {
      dialog.remove();
      main.inert = Boolean(document.querySelector("dialog"));
      before?.focus();
      resolve(dialog.returnValue === "yes");
    };
    document.body.append(dialog);
    main.inert = true;
    dialog.show();
    cancel.focus();
  });
}

// Give the keyboard to an open prompt, unless it is in use elsewhere.
export function focusAwaited() {
  if (document.activeElement?.offsetParent) return;
  document.querySelector(".awaited")?.focus({ preventScroll: true });
}
