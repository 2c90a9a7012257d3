// A job's report, inside the console so that Stop stays in reach.

import { get, link } from "../api.js";
import { fill, h, sentence } from "../dom.js";
import { stopAtEscape } from "../header.js";
import { rotation, rotationChoice } from "../view.js";
import { button, notice } from "../widgets.js";

export const title = "Report";

export function create(root) {
  const sheet = h(".sheet");
  const back = h("a.button", "Back");
  const save = h("a.button", "Save a copy");
  const print = button(
    "Print",
    () => sheet.querySelector("iframe").contentWindow.print(),
    ".primary",
  );
  let asked = 0;

  async function show() {
    const query = { file: sessionStorage["report-file"] ?? "", rotation: rotation() };
    const turn = ++asked;
    back.href = sessionStorage["report-back"] ?? "#history";
    save.href = link("report", query);
    save.download = `${query.file.replace(/^.*\/|(\.journal)?\.\w+$/g, "")}.html`;
    print.disabled = save.hidden = true;
    fill(sheet, notice("busy", "Drawing the report…"));
    const content = await get("report", query).then(
      (srcdoc) => h("iframe", { title: "The report", srcdoc, onload: ready }),
      (error) => notice("bad", sentence(error.message)),
    );
    if (turn === asked) fill(sheet, content);
  }

  // The browser's own printing would give the console around the report's first page.
  function printAtKeys(event) {
    if (root.hidden || !(event.ctrlKey || event.metaKey) || event.key !== "p") return;
    event.preventDefault();
    print.click();
  }
  addEventListener("keydown", printAtKeys);

  function ready(event) {
    stopAtEscape(event.target.contentWindow);
    event.target.contentWindow.addEventListener("keydown", printAtKeys);
    print.disabled = save.hidden = false;
  }

  fill(
    root,
    h(
      ".row",
      print,
      save,
      back,
      rotationChoice(() => root.hidden || show()),
    ),
    sheet,
  );
  return { show };
}
