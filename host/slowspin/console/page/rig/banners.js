// What the operator must know about the rig, whichever screen is open.

import { h, onChange, sentence } from "../dom.js";
import { onStatus } from "../status.js";
import { banner, command } from "../widgets.js";
import { clearFault, givePermit } from "./orders.js";

const show = (name, tone, describe) =>
  onChange((value) => banner(name, tone, ...(value ? describe(value) : [])));

const fault = show("fault", "bad", ([cause, cure]) => [
  h("span", h("strong", `${sentence(cause)}. `), `The coils are off. ${cure ?? ""}`),
  command("Clear the fault", clearFault),
]);

const trouble = show("trouble", "bad", (cause) => [
  h("span", h("strong", "The board is not connected. "), `${sentence(cause)}.`),
]);

const withheld = show("withheld", "warn", () => [
  h(
    "span",
    h("strong", "The run permit is off. "),
    "The board is connected, but measures nothing.",
  ),
  command("Give the run permit", givePermit),
]);

const stopped = show("stopped", "warn", (words) => [h("strong", words)]);

const waiting = show("waiting", "busy", () => [
  h("strong", "The job is waiting for you."),
  h("a.button", { href: "#job" }, "Go to the job"),
]);

function stopWords(status) {
  if (!status.stop_rotor || status.lost) return null;
  if (!status.connected) return "Stop the rotor at its drive.";
  if (status.state.startsWith("exciting")) return "Stopping…";
  if (status.can_turn && !status.stale)
    return `The coils are off.${status.rpm ? " The rotor is slowing down." : ""}`;
  return `The coils are off. Stop the rotor${status.rpm ? "" : " if it still turns"}.`;
}

export function startBanners() {
  onStatus((status) => {
    fault(status.fault && [status.fault, status.cure]);
    trouble(status.trouble);
    withheld(status.permit_withheld);
    stopped(stopWords(status));
    waiting(status.job?.prompt && document.body.dataset.screen !== "job");
  });
}
