// The frame. Each screen is a module in screens/ that exports `title` and `create(root)`, which
// builds it and may return { show(), update(status) }. `update` runs only while it is shown.

import { h, sentence } from "./dom.js";
import { startHeader } from "./header.js";
import { currentStatus, onStatus, startStream } from "./status.js";

// These are reached from other screens.
const NO_TAB = ["rig", "report"];
const HEAD_START_MS = 1000;

startHeader();
startStream();

const screens = document.body.dataset.screens.split(" ").map((name) => {
  const root = h(".screen", { id: `screen-${name}`, hidden: true });
  const tab = h("a", { href: `#${name}` }, sentence(name));
  document.querySelector("main").append(root);
  if (!NO_TAB.includes(name)) document.getElementById("tabs").append(tab);
  return { name, root, tab };
});

function load(screen) {
  screen.loaded ??= import(`./screens/${screen.name}.js`).then(({ title, create }) =>
    Object.assign(screen, { title }, create(screen.root)),
  );
  return screen.loaded;
}

const wanted = () => screens.find(({ name }) => `#${name}` === location.hash) ?? screens[0];

let shown;
async function route() {
  // The first screen is always built, since it puts up the banners for all.
  const [next] = await Promise.all([wanted(), screens[0]].map(load));
  if (next !== wanted()) return;
  shown = next;
  for (const screen of screens) {
    screen.root.hidden = screen !== shown;
    screen.tab.ariaCurrent = screen === shown ? "page" : null;
  }
  document.title = `${shown.title} · slowspin`;
  document.body.dataset.screen = shown.name;
  document.querySelector("main").scrollTop = 0;
  const filled = shown.show?.();
  if (currentStatus()) shown.update?.(currentStatus());
  await filled;
}

addEventListener("hashchange", route);
onStatus((status) => shown?.update?.(status));
// The other screens would hold up the one that is waited for, so they follow it.
await Promise.race([route(), new Promise((resolve) => setTimeout(resolve, HEAD_START_MS))]);
await Promise.allSettled(screens.map(load));
