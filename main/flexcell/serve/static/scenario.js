// One scenario: what to ask of it, its common settings, and its text.

import {get, keep, put, recall} from "./api.js";
import {address, button, fill, h, quiet, reporting} from "./dom.js";
import {Draft} from "./draft.js";
import {Editor} from "./editor.js";
import {Form} from "./form.js";
import {Settings} from "./settings.js";
import {STUDIES} from "./studies.js";

const CHECK_AFTER_MS = 350;
const FURTHER_KEYS = {"seed": "The random draws", "communication.loss": "The share of lost messages", "communication.delay": "The messages' delay"};

export async function showScenario(view, {file, study}) {
  const [folder, onDisk] = await Promise.all([get("folder"), get("scenario", {file})]);
  const name = `${folder.name}/${file}`;
  const unsaved = recall(name);
  let saved = onDisk;
  let version = unsaved?.version ?? saved.version;
  let found = {groups: [], problems: []};
  let chosen, timer;

  const [problems, keys, panel] = [h("div", {role: "status"}), h("datalist", {id: "keys"}), h("section", {class: "panel"})];
  const saving = h("div", {class: "row saving", hidden: true},
    button("Save", save),
    button("Undo all changes", discard),
    h("small", {}, "Studies use your changes, saved or not."));
  const editor = new Editor(() => {
    edited();
    clearTimeout(timer);
    timer = setTimeout(reporting(draft.check), CHECK_AFTER_MS);
  });
  const draft = new Draft(file, editor, (latest) => {
    found = latest;
    showFound();
    edited();
  });
  const [common, ofStudy] = [new Settings(draft.check), new Settings(draft.check)];
  const subject = {file, text: () => editor.text, task: async () => ({file, text: await draft.text()})};

  function showFound() {
    const faults = found.problems.filter(({text}) => !(chosen === "size" && text.includes(" has up_to, ")));
    editor.mark(faults);
    fill(problems, faults.map(({line, text}) =>
      h("p", {class: "error"}, line && [button(`Line ${line}`, () => editor.select(line), "link"), ": "], text)));
    common.show(found.groups?.filter(({studies}) => !studies.length), faults);
    ofStudy.show(found.groups?.filter(({studies}) => studies.includes(chosen)), faults);
    const sweepable = (found.groups ?? []).flatMap(({title, fields}) =>
      fields.filter(({kind}) => ["number", "percent", "choice"].includes(kind)).map(({key, label}) => [key, `${title}: ${label}`]));
    fill(keys, [...sweepable, ...Object.entries(FURTHER_KEYS)].map(([value, label]) => h("option", {value, label})));
  }

  function edited() {
    const isChanged = editor.text !== saved.text;
    keep(name, isChanged ? {text: editor.text, version} : null);
    saving.hidden = !isChanged;
  }

  async function save() {
    const text = await draft.text();
    ({version} = await put("scenario", {file, text, version}));
    saved = {text, version};
    edited();
  }

  async function discard() {
    saved = await get("scenario", {file});
    ({version, text: editor.text} = saved);
    await draft.check();
  }

  function choose(kind) {
    chosen = kind;
    history.replaceState(null, "", address("scenario", {file, study: kind}));
    const form = STUDIES[kind].build(new Form(`${name} ${kind}`), folder, subject);
    const start = form.pop();
    fill(panel,
      h("div", {class: "tabs"}, Object.entries(STUDIES).map(([other, {title}]) =>
        h("button", {type: "button", "aria-pressed": String(other === kind), onclick: () => choose(other)}, title))),
      form, ofStudy.element, start);
    showFound();
  }

  if (!view.isConnected) return;
  editor.text = unsaved?.text ?? saved.text;
  choose(Object.hasOwn(STUDIES, study) ? study : "run");
  fill(view,
    h("h1", {}, file),
    quiet(editor.text.match(/^# (?!yaml-language)(.*)/)?.[1]),
    panel,
    keys,
    h("div", {class: "columns"},
      h("section", {},
        h("h2", {}, "Settings"),
        h("small", {}, "A size may be a range, such as 5 to 12. A duration is written like 7d or 15min."),
        common.element),
      h("section", {}, h("h2", {}, "The whole scenario"), editor.element, problems)),
    saving);
  await draft.check();
}
