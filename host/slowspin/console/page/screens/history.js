// The folder's jobs, with their reports, and a resume for those that were interrupted.

import { get } from "../api.js";
import { fill, h, sentence } from "../dom.js";
import { verdictLamp } from "../outcome.js";
import { isBusy, startJob } from "../rig/orders.js";
import { currentStatus } from "../status.js";
import { openFile } from "../view.js";
import { attempt, button, command, field, lamp, panel, select, table } from "../widgets.js";

export const title = "History";

const ORDERS = [
  ["date", "Date, newest first"],
  ["rotor", "Rotor"],
  ["serial", "Serial number"],
];
const MOST_ROWS = 200;

function when(text) {
  const date = new Date(text);
  if (Number.isNaN(date.getTime())) return text;
  const local = new Date(date - 60000 * date.getTimezoneOffset());
  return local.toISOString().slice(0, 16).replace("T", " ");
}

function state({ summary }) {
  if (!summary) return h("span.soft", "Reading…");
  if (summary.state === "running") return lamp("busy", "Running");
  if (summary.state === "interrupted") return lamp("warn", "Interrupted");
  if (summary.state === "failed")
    return [lamp("bad", "No result"), h("p.facts", sentence(summary.error))];
  const warnings =
    summary.warnings > 0 &&
    h("p.facts", `With ${summary.warnings} warning${summary.warnings > 1 ? "s" : ""}`);
  return [summary.verdict ? verdictLamp(summary.verdict) : lamp("idle", "Finished"), warnings];
}

function action(row) {
  // A replay can take seconds, so a report need not wait for the states of all the rows above it.
  if (!row.summary || row.summary.state === "finished")
    return button("Report", () => openFile("report", row.file));
  return (
    row.summary?.state === "interrupted" &&
    command("Resume", () => startJob("resume", { journal: row.file }), ".primary")
  );
}

export function create(root) {
  const search = h("input", { type: "search", oninput: draw });
  const order = select(ORDERS, { onchange: draw });
  const list = h("");
  let rows = [];
  let shown = [];
  let isReading = false;

  function draw() {
    const words = search.value.toLowerCase().split(/\s+/);
    const text = (row) =>
      [row.rotor, row.serial, when(row.date), row.method, row.file].join(" ").toLowerCase();
    const found = rows.filter((row) => words.every((word) => text(row).includes(word)));
    if (order.value !== "date")
      found.sort((a, b) =>
        a[order.value].localeCompare(b[order.value], undefined, { numeric: true }),
      );
    shown = found.slice(0, MOST_ROWS);
    const cells = shown.map((row) => {
      row.cells = [h("", state(row)), h("", action(row))];
      const rotor = [
        h("strong", row.rotor || "Untitled"),
        row.simulated && h("span.tag", "simulated"),
        h("p.facts", row.file),
      ];
      return [when(row.date), rotor, row.serial, row.method, ...row.cells];
    });
    fill(
      list,
      cells.length
        ? table(["Date", "Rotor", "Serial number", "Method", "State", "Action"], cells)
        : h("p.soft", rows.length ? "No job matches." : "This folder holds no job yet."),
      found.length > MOST_ROWS &&
        h("p.soft", `These are ${MOST_ROWS} of ${found.length}. Search to see others.`),
    );
    readSummaries();
  }

  // Each is a replay, so they are read one at a time, and only while this screen is open.
  async function readSummaries() {
    if (isReading) return;
    isReading = true;
    const next = () => !root.hidden && shown.find(({ summary }) => !summary);
    for (let row = next(); row; row = next()) {
      const failed = (error) => ({ state: "failed", error: error.message });
      row.summary = await get("history/summary", { file: row.file }).catch(failed);
      fill(row.cells[0], state(row));
      fill(row.cells[1], action(row));
    }
    isReading = false;
  }

  let wasBusy;
  async function show() {
    wasBusy = isBusy(currentStatus() ?? {});
    rows = await get("history");
    draw();
  }

  fill(
    root,
    panel(
      "Jobs in this folder",
      h(".columns", field("Rotor, serial number or date", search), field("Order by", order)),
      list,
    ),
  );
  return {
    show: () => attempt(show),
    update: (status) => wasBusy !== isBusy(status) && attempt(show),
  };
}
