// The runs as a grid of cells. Cells copied from a spreadsheet can be pasted into any of them.

import { Refusal } from "../api.js";
import { h } from "../dom.js";
import { attempt, button } from "../widgets.js";
import { addRun, sheet } from "./sheet.js";

/** An input that edits `owner[key]`. */
export function bound(owner, key, changed, properties = {}) {
  const input = h("input", {
    value: owner[key] ?? "",
    autocomplete: "off",
    spellcheck: false,
    ...properties,
  });
  input.oninput = () => {
    owner[key] = input.value;
    changed();
  };
  return input;
}

const cellsOf = (run) => [
  [run, "name", "name"],
  [run, "rpm", "rpm"],
  ...sheet.planes.map(({ name }, index) => [run.weights, index, `weight ${name}`]),
  ...(run.recording ? [] : sheet.probes.map(({ name }, index) => [run.readings, index, name])),
];

/** Its first line is a title or a header, or it is not in cells. The reader of tables knows those. */
const isWholeTable = (text) =>
  /\n.*[\t,;]\s*"?\d/.test(text) && !/\t\s*[-+]?[\d.,]+\s*([\t@]|$)/.test(text.split("\n")[0]);

function paste(text, row, column) {
  const lines = text.split("\n");
  const room = (down) => cellsOf(sheet.runs[row + down] ?? {}).length - column;
  if (lines.some((line, down) => line.split("\t").slice(room(down)).join("").trim()))
    throw new Refusal("those cells are wider than the grid; add planes or probes, and paste again");
  for (const [down, line] of lines.entries()) {
    const cells = cellsOf(sheet.runs[row + down] ?? addRun());
    for (const [across, value] of line.split("\t").entries()) {
      const [owner, key] = cells[column + across] ?? [{}, 0];
      owner[key] = value.trim();
    }
  }
}

const remover = (label, remove) =>
  Object.assign(button("✕", remove, ".remove"), { ariaLabel: label });

export function grid(changed, rebuild) {
  const after = (work) => () => {
    work();
    rebuild();
  };
  const columns = (parts, key, kind, words) =>
    parts.map((each, index) => {
      const remove = after(() => {
        for (const list of [parts, ...sheet.runs.map((run) => run[key])]) list.splice(index, 1);
      });
      const name = bound(each, "name", changed, { "aria-label": `Name of ${kind} ${index + 1}` });
      return h(
        "th",
        { scope: "col" },
        words,
        h(".cell", name, parts.length > 1 && remover(`Remove ${kind} ${index + 1}`, remove)),
      );
    });

  const rows = sheet.runs.map((run, row) => {
    const cells = cellsOf(run).map(([owner, key, label], column) => {
      const isReading = owner === run.readings;
      const placeholder = isReading
        ? "size@°"
        : owner === run.weights && row === key + 1
          ? "mass@°"
          : "";
      const input = bound(owner, key, changed, {
        "aria-label": `Run ${row + 1}: ${label}`,
        placeholder,
      });
      input.onpaste = (event) => {
        // Blank cells in front keep the others in their columns, so only the last line end goes.
        const text = event.clipboardData
          .getData("text")
          .replace(/\r\n?/g, "\n")
          .replace(/\n+$/, "");
        if (!/[\t\n]/.test(text)) return;
        event.preventDefault();
        if (!column && isWholeTable(text)) rebuild({ table: text });
        else attempt(after(() => paste(text, row, column)));
      };
      return h("td", input);
    });
    const recording =
      run.recording && h("td.facts", { colSpan: sheet.probes.length }, run.recording);
    return h(
      "tr",
      cells,
      recording,
      h(
        "td",
        remover(
          `Remove run ${row + 1}`,
          after(() => sheet.runs.splice(row, 1)),
        ),
      ),
    );
  });

  const head = h(
    "tr",
    h("th", { scope: "col" }, "Run"),
    h("th", { scope: "col" }, "rpm"),
    columns(sheet.planes, "weights", "plane", "Weight in plane"),
    columns(sheet.probes, "readings", "probe", "1X at probe"),
    h("td"),
  );
  return [
    h(".table", h("table.grid", h("thead", head), h("tbody", rows))),
    h(
      "p.facts",
      "Write amplitude@degrees, as in 7.2@238. Each run lists every weight that is on the rotor, with ; between two in a plane.",
    ),
    h(
      ".row",
      button("Add a run", after(addRun)),
      button(
        "Add a plane",
        after(() => sheet.planes.push({ name: String.fromCharCode(65 + sheet.planes.length) })),
      ),
      button(
        "Add a probe",
        after(() => sheet.probes.push({ name: `probe ${sheet.probes.length + 1}` })),
      ),
    ),
  ];
}
