// Where a running job is: its parts, the time left, and what it is waiting for.

import { post } from "../api.js";
import { fill, fixed, h, onChange, sentence, setText } from "../dom.js";
import { rotationChoice } from "../view.js";
import { attempt, controlled, field, panel, select } from "../widgets.js";

const PACES = [
  ["1", "As a real one"],
  ["4", "4 times faster"],
  ["0", "As fast as it can"],
];
const NEAR = 0.05;

function timeLeft({ left_s: seconds, left_is_least: isLeast }) {
  if (seconds === null) return "";
  if (seconds < 50) return isLeast ? "More runs may follow" : "Under a minute left";
  return `${isLeast ? "At least" : "About"} ${Math.round(seconds / 60)} min left`;
}

export function stepsPanel(redraw) {
  const [list, left, count] = [h("ol.parts"), h("p.left"), h("p.soft")];
  const pace = controlled(select(PACES));
  pace.onchange = () => attempt(() => post("pace", { pace: Number(pace.value) }));
  const paceField = field("The virtual rig runs", pace);
  const showParts = onChange(([parts, now, phase]) =>
    fill(
      list,
      parts.map((words, index) => {
        const hasEnded = !["running", "asking", "stopping"].includes(phase);
        const current = phase === "finished" ? "good" : hasEnded ? "bad" : "busy";
        const tone = index < now ? "good" : index > now ? "idle" : current;
        const skipped = phase === "finished" && index > now ? " (not run)" : "";
        return h(
          "li",
          { "data-tone": tone, ariaCurrent: tone === "busy" ? "step" : null },
          words + skipped,
        );
      }),
    ),
  );
  const showPace = onChange((value) => Object.assign(pace, { value: String(value) }));
  const element = panel("Steps", list, left, count, paceField, rotationChoice(redraw));
  element.show = (job, status) => {
    showParts([job?.parts ?? [], job?.part, job?.phase]);
    setText(left, job ? timeLeft(job) : "");
    setText(
      count,
      job ? `Steps in the journal: ${job.steps_done}` : "They appear when a job starts.",
    );
    count.hidden = Boolean(job) && !job.parts.length;
    paceField.hidden = status.pace === null;
    showPace(status.pace);
  };
  return element;
}

function instruction({ waiting, phase }, status) {
  if (phase === "stopping") return "Stopping";
  if (status.state.startsWith("exciting")) return "Measuring";
  if (!waiting) return status.stale ? "Calculating" : "Measuring";
  if (waiting.rpm === null) return "Measuring";
  if (waiting.rpm === 0)
    return status.rpm && !status.can_turn ? "Stop the rotor" : "Waiting for a standstill";
  const target = `${fixed(waiting.rpm)} rpm`;
  if (waiting.expected_s) return `${status.can_turn ? "Running" : "Run"} up to ${target}`;
  if (Math.abs(status.rpm / waiting.rpm - 1) < NEAR)
    return `${status.can_turn ? "Settling at" : "Hold"} ${target}`;
  return status.can_turn
    ? `Going to ${target}`
    : `${status.rpm > waiting.rpm ? "Slow down" : "Speed up"} to ${target}`;
}

export function waitingPanel() {
  const [heading, stage, bar] = [
    h("p.huge", { role: "status" }),
    h("p.advice"),
    h("progress", { "aria-label": "This step" }),
  ];
  const element = panel("", heading, stage, bar);
  element.show = (job, status) => {
    const { rpm, expected_s: expected, waited_s: waited } = job.waiting ?? {};
    setText(heading, instruction(job, status));
    setText(stage, sentence(job.stage));
    const speed = status.rpm ?? 0;
    const share = rpm ? Math.min(speed / rpm, rpm / speed) : expected ? waited / expected : null;
    if (share === null) bar.removeAttribute("value");
    else bar.value = Math.min(share, 1);
  };
  return element;
}
