// The rig as it is now. It goes on during a job.

import { get, Refusal } from "../api.js";
import { preloadCharts } from "../charts.js";
import { fill, fixed, h, onChange, setText } from "../dom.js";
import { coilGauges, probeGauges } from "../live/gauges.js";
import { orbitChart } from "../live/orbits.js";
import { polarChart } from "../live/polar.js";
import { spectrumChart } from "../live/spectrum.js";
import { trendChart } from "../live/trend.js";
import { isBusy, turn } from "../rig/orders.js";
import { onStatus } from "../status.js";
import { command, empty, panel } from "../widgets.js";

export const title = "Live";

// Raw samples come each second, by a request of their own, which can be late while the stream is not.
const WAVEFORM_MS = 1700;

function turnControl() {
  const speed = h("input.short", {
    inputMode: "decimal",
    placeholder: "rpm",
    "aria-label": "Speed in rpm",
  });
  const start = command("Turn the rotor", () => {
    const rpm = Number(speed.value.replace(",", "."));
    if (!(rpm > 0 && rpm < Infinity)) throw new Refusal("type a speed in rpm first");
    return turn(rpm);
  });
  speed.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or it would also press the dialog's button
    start.click();
  });
  return h(".row", speed, start);
}

// At a prompt, the stage is that of a measurement which has not begun.
const showsStage = (status) => isBusy(status) && !status.job.prompt;

function activity(status) {
  if (showsStage(status)) return status.job.stage;
  if (status.fault) return "The board measures nothing until the fault is cleared.";
  if (status.permit_withheld) return "The board measures nothing until it has the run permit.";
  if (!status.rpm) return "At rest, or the keyphasor is not locked.";
  const troubles = [
    ["keyphasor pulses rejected", status.keyphasor.rejected_pulses],
    ["frames lost", status.link.lost],
  ];
  const counts = troubles.filter(([, count]) => count).map((words) => words.join(": "));
  return [`Turning at ${fixed(status.rpm / 60, 2)} Hz`, ...counts].join(" · ");
}

export function create(root) {
  const [probes, coils] = [probeGauges(), coilGauges()];
  const [polar, trend, spectrum] = [polarChart(), trendChart(), spectrumChart()];
  const [heading, spectrumNote, doing] = [h("h2"), h("p.facts"), h("p.doing")];
  const turning = turnControl();
  const coilPanel = h(".coils", coils);
  const plots = h(".plots");
  const nothing = empty(
    "No rig is connected.",
    ["#start", "Choose a rig"],
    ["#readings", "Balance from readings"],
  );
  const all = h(
    ".stack",
    h(
      ".top",
      h("section.panel", h(".between", doing, turning), heading, probes, coilPanel),
      panel("Polar plot", polar),
    ),
    plots,
  );
  fill(root, nothing, all);
  // Loading them holds the page up for a moment, so let that be before anything is armed.
  onStatus((status) => status.connected && preloadCharts());
  for (const chart of [polar, trend, spectrum]) chart.classList.add("live");

  let orbits = [];
  const buildPlots = onChange((names) => {
    orbits = names.map(orbitChart);
    for (const chart of orbits) chart.classList.add("live");
    fill(
      plots,
      orbits.map((chart, index) =>
        h("section.panel.narrow", h("", h("h2", "Orbit"), h("p.facts", names[index])), chart),
      ),
      h("section.panel", h("", h("h2", "Spectrum"), spectrumNote), spectrum),
      panel("The last minute", trend),
    );
  });

  let [waveform, waveformAt] = [null, 0];
  const fetchWaveform = onChange(async (stamp) => {
    const askedAt = performance.now();
    const fresh = stamp ? await get("waveform").catch(() => null) : null;
    if (askedAt >= waveformAt) [waveform, waveformAt] = [fresh, askedAt];
  });
  let drawn;

  function update(status) {
    const hasRig = status.connected && status.probes.length > 0;
    nothing.hidden = hasRig;
    const lack = status.connected ? "A bare board has nothing to show." : "No rig is connected.";
    setText(nothing.firstChild, status.state === "connecting" ? "Connecting…" : lack);
    all.hidden = !hasRig;
    if (!hasRig) return;
    const raw = status.waveform && performance.now() - waveformAt < WAVEFORM_MS ? waveform : null;
    fetchWaveform(status.waveform);
    buildPlots(status.orbits.map((orbit) => orbit.name));
    setText(doing, activity(status));
    doing.classList.toggle("live", !showsStage(status));
    const isPumped = status.probes.some((probe) => probe.pumped !== null);
    const pumped = `Response to the coils at ${fixed(status.pumped_hz, 1)} Hz`;
    setText(heading, isPumped ? pumped : `1X, with phase as ${status.conventions.phase}`);
    setText(spectrumNote, raw ? "Of the last second" : "Only 1X, 2X and the coils' response");
    turning.hidden = !status.can_turn || isBusy(status) || Boolean(status.fault);
    coilPanel.hidden = !status.coils.length;
    probes.show(status.probes);
    coils.show(status.coils);
    polar.show(status);
    trend.show(status);
    for (const [index, chart] of orbits.entries())
      chart.show(status.orbits[index], raw?.orbits[index]);
    if (!raw || raw !== drawn) spectrum.show(status, raw);
    drawn = raw;
  }
  return { update };
}
