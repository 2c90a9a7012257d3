// Balance from readings, with no board. The weights follow the typing.

import { get, post, Refusal, send } from "../api.js";
import { fill, h, sentence } from "../dom.js";
import { outcome } from "../outcome.js";
import { grid } from "../readings/grid.js";
import { settings } from "../readings/settings.js";
import {
  addRun,
  blankSheet,
  clash,
  hasReadings,
  hasTyped,
  isTable,
  keep,
  readings,
  sheet,
} from "../readings/sheet.js";
import { whatIfPanel } from "../readings/what-if.js";
import { openFile, rotation, rotationChoice } from "../view.js";
import { attempt, button, command, confirmed, notice, panel, table } from "../widgets.js";

export const title = "Readings";

const TYPING_MS = 200;
const MAX_UPLOAD_BYTES = 64 * 2 ** 20;
const TABLE =
  "run,rpm,weight A (g),left (mm/s rms)\nas found,1500,,7.2@238\ntrial,1500,2.5@0,4.9@114";

/** The readers advise on a job file's keys, and here a field stands for this one. */
const inPageWords = (error) =>
  error.replace(/add vibration_unit = "(.*)" at its top/, "set “Vibration in” to $1");

export function create(root) {
  const [entry, options, dropped] = [h(".stack"), h(".stack.settings"), h(".stack")];
  const answer = h(".stack", { "aria-live": "polite" });
  const whatIf = whatIfPanel(changed);
  const save = command(
    "Save, and open the report",
    async () => openFile("report", (await post("readings", readings())).file),
    ".primary",
  );
  const saving = h(".row", save, rotationChoice(changed));
  let methods = [];
  let [timer, edits, isSolving] = [0, 0, false];

  function show(shown) {
    const hasWeights = Boolean(shown?.result);
    saving.hidden = !hasWeights;
    whatIf.hidden = !shown?.cards?.length;
    if (!whatIf.hidden) whatIf.show(shown);
    const waiting = shown?.error
      ? notice("warn", sentence(inPageWords(shown.error)))
      : h("p.soft", "The weights appear here as you type.");
    fill(answer, hasWeights ? outcome(shown) : waiting);
    const names = hasWeights && isTable() && shown.result.corrections.map(({ plane }) => plane);
    if (
      names &&
      !sheet.planes.some((plane) => plane.radius_mm || plane.holes) &&
      names.join() !== sheet.planes.map(({ name }) => name).join()
    ) {
      sheet.planes = names.map((name) => ({ name }));
      fill(options, settings(changed, methods));
    }
  }

  // One request at a time. Weights for anything but what is now typed are never shown as current.
  async function solve() {
    if (isSolving) return;
    isSolving = true;
    let [solved, shown] = [-1, null];
    while (solved !== edits) {
      solved = edits;
      const body = readings();
      const what_if = Object.fromEntries(
        Object.entries(sheet.whatIf).filter(([, text]) => text.trim()),
      );
      const failed = (error) => ({ error: error.message });
      shown = clash()
        ? { error: clash() }
        : body && (await post("solve", { ...body, what_if, rotation: rotation() }).catch(failed));
    }
    isSolving = false;
    show(shown);
    root.classList.remove("outdated");
  }

  function changed() {
    edits += 1;
    keep();
    root.classList.add("outdated");
    clearTimeout(timer);
    timer = setTimeout(solve, TYPING_MS);
  }

  function tableEntry() {
    if (sheet.workbook) return h("p", `The runs are those of ${sheet.workbook}.`);
    const text = h("textarea.code", {
      value: sheet.table,
      rows: 8,
      placeholder: TABLE,
      spellcheck: false,
      "aria-label": "The table",
    });
    text.oninput = () => {
      sheet.table = text.value;
      changed();
    };
    return text;
  }

  function rebuild(changes = {}) {
    Object.assign(sheet, changes);
    fill(entry, isTable() ? tableEntry() : grid(changed, rebuild));
    fill(options, settings(changed, methods));
    swap.textContent = isTable() ? "Type in a grid" : "Paste a whole table";
    changed();
  }

  async function take(files) {
    fill(dropped);
    for (const file of files) {
      if (file.size > MAX_UPLOAD_BYTES)
        throw new Refusal(`${file.name}: is larger than the limit of 64 MB`);
      const found = await send("PUT", `uploads/${encodeURIComponent(file.name)}`, file);
      if (found.kind === "table") {
        rebuild({
          table: found.text,
          workbook: found.text === null ? found.file : null,
          whatIf: {},
        });
        continue;
      }
      // Readings that were typed with no unit must not silently get one.
      if (!sheet.runs.some(hasTyped)) sheet.settings.vibration_unit ||= found.unit ?? "";
      const run = sheet.runs.find((each) => !hasReadings(each)) ?? addRun();
      run.recording = found.file;
      const facts = found.note
        ? notice("warn", sentence(found.note))
        : found.tables.map((each) => table(each.columns, each.rows, each.title));
      dropped.append(h("details", h("summary", `${file.name} is the run “${run.name}”`), facts));
      rebuild({ table: null, workbook: null });
    }
  }

  const swap = button("", () => rebuild({ table: isTable() ? null : "", workbook: null }));
  const chooser = h("input", { type: "file", multiple: true, hidden: true });
  chooser.onchange = () =>
    attempt(() => take([...chooser.files])).then(() => Object.assign(chooser, { value: "" }));
  const clear = button("Clear", async () => {
    if (!(await confirmed("Clear these readings?", "Whatever is not saved will be lost.", "Clear")))
      return;
    fill(dropped);
    rebuild({ ...blankSheet(), cleared: Date.now() });
  });
  // On the window, since a file dropped beside its target would replace the page, and Stop with it.
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    location.hash = "readings";
    attempt(() => take([...event.dataTransfer.files]));
  });

  const sources = h(
    ".row",
    swap,
    command("Open or drop a table or recordings", () => chooser.click()),
    clear,
    chooser,
  );
  fill(
    root,
    h(
      ".halves",
      h("section.panel", h(".between", h("h2", "Runs"), sources), entry, dropped, options),
      panel("Weights", answer, saving),
      whatIf,
    ),
  );
  show(null);
  return {
    async show() {
      if (entry.children.length) return;
      rebuild();
      const choices = await attempt(() => get("choices"));
      methods =
        choices?.methods.filter((each) => each.command === "solve").map(({ name }) => name) ?? [];
      if (!options.contains(document.activeElement)) fill(options, settings(changed, methods));
      // The solver starts with its first task, so let that happen before the typing is done.
      post("solve").catch(() => {});
    },
  };
}
