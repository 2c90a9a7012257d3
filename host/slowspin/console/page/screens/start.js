// Choose a rig and a port, or an example, and commission it.

import { get, post } from "../api.js";
import { fill, h, onChange, setText } from "../dom.js";
import { startBanners } from "../rig/banners.js";
import { connect, isBusy, startJob } from "../rig/orders.js";
import { openFile } from "../view.js";
import { attempt, button, command, field, panel, setOptions } from "../widgets.js";

export const title = "Start";

function connection([rig, file, port, board, isFree]) {
  const orders = h(
    "fieldset.row",
    { disabled: !isFree },
    file && command("Check", () => startJob("check")),
    file && command("Identify", () => startJob("identify")),
    command("Self-test", () => startJob("selftest")),
  );
  return panel(
    board ? "Connected" : "Not yet connected",
    h("p.big", rig),
    h("p.soft", [file, port, board].filter(Boolean).join(" · ")),
    board?.includes("CPython") &&
      h(
        "p.soft",
        "The command slowspin setup installs MicroPython, which runs the virtual rig faster.",
      ),
    h(
      ".row",
      file && h("a.button.primary", { href: "#job" }, "Balance"),
      file && h("a.button", { href: "#live" }, "Watch"),
      orders,
      file && button("Change the rig file", () => openFile("rig", file)),
      command("Disconnect", () => post("disconnect")),
    ),
  );
}

export function create(root) {
  startBanners();
  const current = h("");
  const rigs = h("select");
  const ports = h("select");
  const examples = h(".examples");
  const folder = h("p.soft");

  // An example's rig file goes with its own plant, and not with whatever port comes first.
  function suggestPort() {
    const plant =
      rigs.value.startsWith("examples/") && rigs.value.replace(/rig\.toml$/, "plant.toml");
    const own = [...ports.options].find(({ value }) => value.replaceAll("\\", "/").endsWith(plant));
    if (plant && own) ports.value = own.value;
  }
  rigs.onchange = () => {
    sessionStorage.chosenRig = rigs.value;
    suggestPort();
  };

  async function choose(body) {
    await connect(body);
    await refresh();
    document.querySelector("main").scrollTop = 0;
  }

  const showExamples = onChange((listed) =>
    fill(
      examples,
      listed.map(({ name, title: words, about }) =>
        command([h("strong", words), h("span", about)], () => choose({ example: name })),
      ),
    ),
  );

  async function refresh() {
    const choices = await get("choices");
    const files = choices.rigs.map((rig) => [
      rig.file,
      rig.title ? `${rig.title} (${rig.file})` : rig.file,
    ]);
    const chosen = sessionStorage.chosenRig ?? choices.given_rig ?? files[0]?.[0];
    setOptions(rigs, [...files, ["", "None: a bare board"]], chosen);
    const listed = choices.ports.map(({ port, about }) => [
      port,
      about ? `${port} (${about})` : port,
    ]);
    setOptions(ports, listed.length ? listed : [["", "No port is found"]]);
    suggestPort();
    showExamples(choices.examples);
    setText(folder, `Rig files and jobs are kept in ${choices.folder}`);
  }

  fill(
    root,
    current,
    panel(
      "Your rig",
      h(".columns", field("Rig file", rigs), field("Port", ports)),
      h(
        ".row",
        command(
          "Connect",
          () => choose({ rig: rigs.value || null, port: ports.value }),
          ".primary",
        ),
        button("Look for ports", refresh),
        button("Change this rig", () => openFile("rig", rigs.value)),
        button("Set up a new rig", () => openFile("rig", "")),
      ),
    ),
    panel("An example, on the virtual rig", examples),
    folder,
  );
  const showConnection = onChange((facts) => {
    fill(current, facts && connection(facts));
    current.hidden = !facts;
  });
  return {
    show: () => attempt(refresh),
    update(status) {
      const isFree = status.connected && !isBusy(status);
      showConnection(
        status.port && [status.rig, status.rig_file, status.port, status.board, isFree],
      );
    },
  };
}
