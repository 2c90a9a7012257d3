// What the job asks of the operator, large enough to read from the rig.

import { post } from "../api.js";
import { fixed, h } from "../dom.js";
import { planeCards } from "../outcome.js";
import { currentStatus } from "../status.js";
import { command, focusAwaited } from "../widgets.js";
import { mountedForm } from "./mounted.js";

// So that a double tap cannot also answer the prompt that follows.
const PAUSE_MS = 600;

function words(prompt) {
  if (prompt.kind === "motor") {
    return [
      "Start the motor",
      "Close the guard and stand clear. It starts at once.",
      "Start the motor",
    ];
  }
  if (prompt.kind === "standstill") {
    return [
      "Does the rotor stand still?",
      "Look at it, and switch its drive off.",
      "It stands still",
    ];
  }
  if (prompt.kind === "weights") {
    const sense = prompt.weight_angles.replace("-", " ");
    if (prompt.is_check) {
      const advice = "Some may be on already. Mount only what is missing, and take any others off.";
      return [
        "Check the weights",
        `${advice} Angles count from the zero mark, ${sense}.`,
        "They are tight",
      ];
    }
    const heading = prompt.add.length ? "Mount the weights" : "Take the weights off";
    return [
      heading,
      `Change nothing else. Angles count from the zero mark, ${sense}.`,
      "They are tight",
    ];
  }
  const ramp = prompt.rpm_per_s ? `, at about ${fixed(prompt.rpm_per_s)} rpm a second` : "";
  const hz = `${fixed(prompt.rpm / 60, 2)} Hz${ramp}.`;
  if (currentStatus().rpm > prompt.rpm) {
    return [
      `Slow down to ${fixed(prompt.rpm)} rpm`,
      `That is ${hz} Keep the guard closed.`,
      "The guard is closed",
    ];
  }
  return [
    `Next speed: ${fixed(prompt.rpm)} rpm`,
    `Close the guard and confirm. Then bring the rotor to ${hz}`,
    "The guard is closed",
  ];
}

export function promptPanel(prompt) {
  const [heading, advice, yes] = words(prompt);
  const mounted = prompt.add?.length > 0 && mountedForm(prompt);
  async function answer() {
    try {
      await post("job/confirm", {
        prompt: prompt.number,
        mounted: mounted && !mounted.hidden ? mounted.read() : null,
      });
    } catch (error) {
      if (!error.field?.startsWith("mounted")) throw error;
      mounted.refuse(error);
    }
  }
  const confirm = command(yes, answer, ".primary.large");
  // A key that is held down must not answer one prompt after another.
  confirm.addEventListener("keydown", (event) => event.repeat && event.preventDefault());
  const other = () => (mounted.hidden ? "I mounted something else" : "Discard what I typed");
  const otherwise = h("button.large", other());
  otherwise.onclick = () => {
    mounted.toggle();
    otherwise.textContent = other();
    if (!mounted.hidden) mounted.querySelector("input").select();
    mounted.scrollIntoView({ block: "center" });
  };
  const buttons = h("fieldset.row.answers", { disabled: true }, confirm, mounted && otherwise);
  const asking = h(
    ".asking",
    { role: "alert", tabIndex: -1 },
    h(prompt.cards ? "p.big" : "p.huge", heading),
    h("p.advice", advice),
  );
  // One press of Enter too many must not start a motor, so that takes a Tab first.
  const focused = prompt.kind === "motor" ? asking : confirm;
  // The pause counts from when the prompt can be seen, which may be well after it is built.
  const watcher = new ResizeObserver(() => {
    if (!asking.offsetParent) return;
    watcher.disconnect();
    setTimeout(() => {
      buttons.disabled = false;
      focused.classList.add("awaited");
      focusAwaited();
    }, PAUSE_MS);
  });
  watcher.observe(asking);
  return h(
    "section.panel.prompt",
    { "data-kind": prompt.kind },
    asking,
    prompt.cards && planeCards(prompt.cards),
    mounted,
    buttons,
  );
}
