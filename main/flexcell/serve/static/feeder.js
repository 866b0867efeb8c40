// The scenario that is proposed for a grid file, with all that it assumes.

import {keep, recall, Refusal} from "./api.js";
import {go, h, quiet} from "./dom.js";
import {addScenario, Draft, scenarioName} from "./draft.js";
import {submit} from "./form.js";
import {Settings} from "./settings.js";

const QUESTIONS = {
  capacity: "How much PV, or how many cars or heat pumps?",
  connect: "Who can still connect?",
  plan: "Which works, and when?",
};

/** `source` names the scenario. With `areMany`, it is a folder whose feeders are all ranked. */
export async function feederForm(folder, source, text, areMany = false) {
  const name = scenarioName(source);
  let problems = [];
  const key = `${folder.name}/${source} proposal`;
  const kept = recall(key)?.proposed === text ? recall(key).text : text;
  const draft = new Draft(name, {text: kept}, (found) => {
    ({problems} = found);
    keep(key, {proposed: text, text: found.text});
    settings.show(found.groups?.filter(({studies}) => !studies.length), problems);
  });
  const settings = new Settings(draft.check);
  settings.element.className = "two-columns";
  const asking = (study) => async () => {
    const changed = await draft.text();
    if (problems.length) throw new Refusal(problems.map((problem) => problem.text));
    const file = await addScenario(name, changed);
    keep(`${folder.name}/${file} grids`, areMany ? {grids: source} : null);
    go("scenario", {file, study});
  };
  await draft.check();
  return [
    h("h2", {}, areMany ? "Who lives on them?" : "Who lives on it?"),
    quiet("Each customer gets a home. All that follows is an example, so enter your own. It becomes a scenario file that you can keep and edit."),
    h("section", {class: "panel"}, settings.element),
    h("h2", {}, "What do you want to know?"),
    h("div", {class: "choices"}, Object.entries(QUESTIONS).map(([study, question]) => h("div", {}, submit(question, asking(study))))),
  ];
}
