// One scenario: what to ask of it, its common settings, and its text.

import {get, keep, post, put, recall} from "./api.js";
import {address, button, fill, h, reporting} from "./dom.js";
import {Editor} from "./editor.js";
import {Form} from "./form.js";
import {Settings} from "./settings.js";
import {STUDIES} from "./studies.js";

const CHECK_AFTER_MS = 350;

export async function showScenario(view, {file, study}) {
  const [folder, onDisk] = await Promise.all([get("folder"), get("scenario", {file})]);
  const name = `${folder.name}/${file}`;
  const draft = recall(name);
  let saved = onDisk;
  let version = draft?.version ?? saved.version;
  let checks = Promise.resolve();
  let timer;

  const problems = h("div", {role: "status"});
  const saving = h("div", {class: "row", hidden: true},
    button("Save", save),
    button("Undo all changes", discard),
    h("small", {}, "Runs use your changes, saved or not."));
  const settings = new Settings(check);
  const editor = new Editor(() => {
    edited();
    clearTimeout(timer);
    timer = setTimeout(reporting(check), CHECK_AFTER_MS);
  });

  /** One after the other, so that each change starts from the text that the last one left. */
  function check(changes = {}) {
    const done = checks.then(async () => {
      const {text} = editor;
      const found = await post("check", {file, text, changes});
      if (editor.text !== text) return;
      editor.text = found.text;
      editor.mark(found.problems);
      settings.show(found.groups, found.problems);
      fill(problems, found.problems.map(({line, text}) =>
        h("p", {class: "error"}, line && [button(`Line ${line}`, () => editor.select(line), "link"), ": "], text)));
      edited();
    });
    checks = done.catch(() => {});
    return done;
  }

  function edited() {
    const isChanged = editor.text !== saved.text;
    keep(name, isChanged ? {text: editor.text, version} : null);
    saving.hidden = !isChanged;
  }

  async function save() {
    await checks;
    const {text} = editor;
    ({version} = await put("scenario", {file, text, version}));
    saved = {text, version};
    edited();
  }

  async function discard() {
    saved = await get("scenario", {file});
    ({version, text: editor.text} = saved);
    await check();
  }

  const subject = () => checks.then(() => ({file, text: editor.text}));
  const panel = h("section", {class: "panel"});

  function choose(chosen) {
    history.replaceState(null, "", address("scenario", {file, study: chosen}));
    fill(panel,
      h("div", {class: "tabs"}, Object.entries(STUDIES).map(([kind, {title}]) =>
        h("button", {type: "button", "aria-pressed": String(kind === chosen), onclick: () => choose(kind)}, title))),
      STUDIES[chosen].build(new Form(`${name} ${chosen}`), folder, subject));
  }

  if (!view.isConnected) return;
  editor.text = draft?.text ?? saved.text;
  choose(Object.hasOwn(STUDIES, study) ? study : "run");
  fill(view,
    h("h1", {}, file),
    h("p", {class: "quiet"}, editor.text.match(/^# (?!yaml-language)(.*)/)?.[1]),
    panel,
    h("div", {class: "columns"},
      h("section", {},
        h("h2", {}, "Settings"),
        h("small", {}, "A size may be a range, such as 5 to 12. A duration is written like 7d or 15min."),
        settings.element),
      h("section", {}, h("h2", {}, "The whole scenario"), editor.element, saving, problems)));
  await check();
}
