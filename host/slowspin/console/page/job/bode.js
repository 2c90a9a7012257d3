// The Bode plot of a run-up, as it goes. Earlier run-ups of the job stay, faintly.

import { get } from "../api.js";
import { axis, chart, plain, series } from "../charts.js";
import { h, unitText } from "../dom.js";
import { panel } from "../widgets.js";

function describe(runUps, sense) {
  const data = runUps.flatMap((run) =>
    run.probes.flatMap((probe, index) => {
      const { line, marker } = series(index);
      const isLast = run === runUps.at(-1);
      const common = { x: run.rpm, name: plain(probe.name), opacity: isLast ? 1 : 0.25 };
      const amplitude = { ...common, y: probe.amplitude, mode: "lines", line, showlegend: isLast };
      const phase = {
        ...common,
        y: probe.phase,
        yaxis: "y2",
        mode: "markers",
        marker: { ...marker, size: 4, maxdisplayed: 90 },
        showlegend: false,
      };
      return isLast ? [amplitude, phase] : [amplitude];
    }),
  );
  const units = [...new Set(runUps[0].probes.map((probe) => unitText(probe.unit)))].join(", ");
  const layout = {
    showlegend: true,
    xaxis: axis("rpm"),
    yaxis: axis(`1X (${units})`, { domain: [0, 0.62], rangemode: "tozero" }),
    yaxis2: axis(`${sense} (°)`, { domain: [0.7, 1], range: [360, 0], dtick: 180 }),
  };
  return { data, layout };
}

export function bodePanel() {
  const plot = chart("Bode plot of the run-up");
  const note = h("p.facts", { hidden: true }, "The faint lines are this job's earlier run-ups.");
  const element = panel("Run-up, with the runout", plot, note);
  element.classList.add("tall");
  let drawn;
  let isLoading = false;
  element.show = async (job, status) => {
    const key = `${job.number} ${job.run_up_points}`;
    if (isLoading || key === drawn) return;
    isLoading = true;
    const runUps = await get("job/run-ups").catch(() => []);
    if (runUps.length) {
      drawn = key;
      note.hidden = runUps.length < 2;
      plot.draw(() => describe(runUps, status.conventions?.phase ?? "phase"));
    }
    await new Promise((resolve) => setTimeout(resolve, 200));
    isLoading = false;
  };
  return element;
}
