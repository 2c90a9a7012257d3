// Set up or change a rig file, in a form or as text. Both show the same draft.

import { get, post } from "../api.js";
import { fill, h, sentence } from "../dom.js";
import { rigForm, showErrors } from "../rig/form.js";
import { attempt, command, field, notice, panel } from "../widgets.js";

export const title = "Rig file";

export function create(root) {
  const form = h(".stack");
  const verdict = h(".stack", { role: "status" });
  const name = h("input", { autocomplete: "off", spellcheck: false });
  const text = h("textarea.code", { rows: 24, spellcheck: false, "aria-label": "The file's text" });
  let draft = {};
  let edits = Promise.resolve();

  function take(answer, rebuild) {
    draft.text = answer.text;
    sessionStorage["rig-draft"] = JSON.stringify(draft);
    if (document.activeElement !== text) text.value = answer.text;
    form.inert = !answer.fields;
    if (rebuild && answer.fields) fill(form, rigForm(answer.fields, change));
    showErrors(form, answer.errors);
    const problems = answer.errors.map(({ field: place, error }) => {
      const where = place.replace(/\.(\d+)\.?/, (_, index) => ` ${Number(index) + 1} `).trim();
      return notice("bad", where ? `${where}: ${error}` : sentence(error));
    });
    fill(verdict, problems.length ? problems : notice("good", "The file is sound."));
    draft.isSound = !problems.length;
  }

  // Each edit starts from the text that the one before it gave.
  function edit(describe, rebuild) {
    edits = edits.then(() =>
      attempt(async () => take(await post("rig-file/draft", describe()), rebuild)),
    );
    return edits;
  }

  function change(place, value, rebuild = false) {
    return edit(() => ({ text: draft.text, changes: [{ place, value }] }), rebuild);
  }

  async function save() {
    await edits;
    if (!draft.isSound) return form.querySelector("[aria-invalid]")?.focus();
    const file = /\.toml$/i.test(name.value) ? name.value : `${name.value}.toml`;
    const replaces = file === draft.file ? draft.saved : null;
    await post("rig-file", { file, text: draft.text, replaces });
    sessionStorage.removeItem("rig-draft");
    sessionStorage["rig-file"] = sessionStorage.chosenRig = file;
    location.hash = "start";
  }

  async function open() {
    const file = sessionStorage["rig-file"];
    name.value = file || "my-rig.toml";
    fill(form);
    if (sessionStorage["rig-draft"]) {
      draft = JSON.parse(sessionStorage["rig-draft"]);
      return take(await post("rig-file/draft", { text: draft.text }), true);
    }
    const answer = await get("rig-file", file ? { file } : {});
    draft = { file, saved: answer.text };
    take(answer, true);
  }

  text.oninput = () => edit(() => ({ text: text.value }), true);
  const cancel = h("a.button", { href: "#start" }, "Cancel");
  fill(
    root,
    h(
      ".panel.pinned",
      h(".row", field("File name", name), command("Save", save, ".primary"), cancel, verdict),
    ),
    form,
    panel("The file as text, with every key and comment", text),
  );
  return { show: () => attempt(open) };
}
