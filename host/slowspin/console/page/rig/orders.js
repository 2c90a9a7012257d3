// Orders that arm the coils or turn the rotor. Each is confirmed first.

import { post } from "../api.js";
import { confirmed } from "../widgets.js";

const CLEAR = "Close the guard and stand clear.";
const ASKS = "It will ask before each start of the rotor, unless the simulator works the rig.";
const QUESTIONS = {
  balance: ["Start balancing?", `The job may arm the coils. ${CLEAR} ${ASKS}`],
  resume: ["Resume this job?", `It must be the same rotor. The job may arm the coils. ${CLEAR}`],
  identify: [
    "Identify the modes?",
    `The coils will shake the rotor. ${CLEAR} The modes go into the rig file, of which a copy is kept.`,
  ],
  check: ["Check the rig?", `The coils will push the rotor gently. ${CLEAR}`],
  selftest: [
    "Run the self-test?",
    "Take the amplifiers off first, and wire each DAC to an ADC. The outputs will swing through most of their range.",
  ],
};

export async function startJob(kind, options = {}) {
  if (!(await confirmed(...QUESTIONS[kind], "Start"))) return;
  const attended = sessionStorage.unattended !== "true";
  await post("job", { kind, attended, ...options, confirmed: true });
  location.hash = "job";
}

export async function turn(rpm) {
  if (await confirmed(`Turn the rotor at ${rpm} rpm?`, `${CLEAR} It starts at once.`, "Turn")) {
    await post("turn", { rpm, confirmed: true });
  }
}

export async function clearFault() {
  const text = "This gives the run permit back. Mend the cause, and switch the drive off first.";
  if (await confirmed("Clear the fault?", text, "Clear")) await post("clear", { confirmed: true });
}

const PERMIT = "The run permit lets the rotor's drive run. Switch the drive off first.";

export async function givePermit() {
  if (await confirmed("Give the run permit?", PERMIT, "Give it"))
    await post("clear", { confirmed: true });
}

/** A real board gives the run permit as soon as it has its rig. */
export async function connect(body) {
  const isReal = Boolean(body.rig && body.port) && !/^sim:/i.test(body.port);
  if (isReal && !(await confirmed("Connect, and give the run permit?", PERMIT, "Connect"))) return;
  await post("connect", { ...body, confirmed: isReal });
}

export const isBusy = (status) => ["running", "asking", "stopping"].includes(status.job?.phase);
