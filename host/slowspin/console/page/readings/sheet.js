// What has been typed, kept across a reload, and the job file's keys that it stands for.

const blankRun = (name) => ({ name, rpm: "", weights: [], readings: [] });

export const blankSheet = () => ({
  settings: { vibration_unit: "" },
  planes: [{ name: "A" }, { name: "B" }],
  probes: [{ name: "left" }, { name: "right" }],
  runs: ["as found", "trial in A", "trial in B"].map(blankRun),
  table: null,
  workbook: null,
  whatIf: {},
});

export const sheet = JSON.parse(sessionStorage.sheet ?? "null") ?? blankSheet();

export const keep = () => sessionStorage.setItem("sheet", JSON.stringify(sheet));
export const isTable = () => sheet.table !== null || sheet.workbook !== null;

export function addRun(name = `run ${sheet.runs.length + 1}`) {
  sheet.runs.push(blankRun(name));
  return sheet.runs.at(-1);
}

const filled = (pairs) => Object.fromEntries(pairs.filter(([, value]) => value?.trim?.() ?? value));
const part = (source, ...keys) => filled(keys.map((key) => [key, source[key]]));
const orNothing = (table) => Object.keys(table).length > 0 && table;

export const hasTyped = (run) => run.readings.some((text) => text?.trim());
export const hasReadings = (run) => Boolean(run.recording) || hasTyped(run);

function runKeys(run) {
  const named = (parts, cells) => filled(parts.map(({ name }, index) => [name, cells[index]]));
  const weights = Object.entries(named(sheet.planes, run.weights)).map(([plane, text]) => [
    plane,
    text.split(";"),
  ]);
  return {
    ...part(run, "name", "rpm", "recording"),
    ...filled([
      ["weights", orNothing(Object.fromEntries(weights))],
      ["readings", !run.recording && orNothing(named(sheet.probes, run.readings))],
    ]),
  };
}

/** Readings go by their probe's name, so a second of one name would replace the first. */
export function clash() {
  const names = isTable() ? [] : sheet.probes.map(({ name }) => name.trim());
  const twice = names.find((name, index) => names.indexOf(name) < index);
  return twice === undefined ? null : `two probes are named '${twice}'; rename one`;
}

/** The body of a request to solve or save, or null if nothing is typed yet. */
export function readings() {
  const { settings } = sheet;
  const planes = sheet.planes.map((plane) => part(plane, "name", "radius_mm", "holes"));
  const job = {
    ...part(settings, "title", "serial", "vibration_unit", "mass_unit", "phase", "weight_angles"),
    ...filled([
      ["tolerance", orNothing(part(settings, "grade", "rotor_mass_kg", "service_rpm"))],
      ["solve", orNothing(part(settings, "method"))],
    ]),
  };
  if (isTable()) {
    if (planes.some((plane) => plane.radius_mm || plane.holes)) job.planes = planes;
    if (sheet.workbook) return { job: { ...job, readings: sheet.workbook } };
    return sheet.table.trim() ? { job, table: sheet.table } : null;
  }
  const runs = sheet.runs.filter(hasReadings);
  const recordings = orNothing(part(settings, "tach", "rate_hz", "sensitivity"));
  if (recordings && runs.some((run) => run.recording)) job.recordings = recordings;
  return runs.length ? { job: { ...job, planes, runs: runs.map(runKeys) } } : null;
}
