// The first view: three questions, and what the folder holds.

import {get, post, Refusal} from "./api.js";
import {address, button, fill, go, h} from "./dom.js";
import {more} from "./form.js";

const FIRST_EXAMPLES = ["village", "neighborhood", "own_grid", "price_signal", "community"];
const SAMPLE = {file: "meter_year.csv", timezone: "Europe/Berlin"};

export async function showStart(view) {
  const folder = await get("folder");
  const picker = h("input", {
    type: "file",
    multiple: true,
    hidden: true,
    onchange: () => upload([...picker.files]).finally(() => (picker.value = "")),
  });
  const list = (target, names, none) =>
    names.length
      ? h("ul", {class: "list"}, names.map((file) => h("li", {}, h("a", {href: address(target, {file})}, file))))
      : h("p", {class: "quiet"}, none);
  const examples = (names) => h("ul", {class: "list"}, names.map((name) =>
    h("li", {}, button(name, () => example(name, opening("run")), "link"), h("small", {}, folder.examples[name]))));
  fill(
    view,
    h("h1", {}, "What do you want to know?"),
    h("div", {class: "cards"},
      card(
        "Which battery pays?",
        "Drop a meter export anywhere on this page: CSV, Excel, Green Button or NEM12. You get each size's saving and payback.",
        button("Choose a meter export", () => picker.click(), "main"),
        button("Try a sample", () => example("meter_export", () => go("file", SAMPLE)), "link"),
      ),
      card(
        "How much can a feeder take?",
        "Find the share of homes with PV, cars or heat pumps at which a limit breaks, and the measure that avoids it.",
        button("Start from the village", () => example("village", opening("capacity")), "main"),
      ),
      card(
        "What does a strategy change?",
        "Watch a street's power, charge and voltages, and compare the ways to control its homes.",
        button("Start from the street", () => example("neighborhood", opening("run")), "main"),
      ),
    ),
    picker,
    h("div", {class: "columns"},
      h("section", {},
        h("h2", {}, "Your scenarios"),
        list("scenario", folder.scenarios, "None yet. An example that you open is copied here."),
        h("h2", {}, "Your data files"),
        list("file", folder.files, "None yet."),
        h("div", {class: "row"}, button("Add a file", () => picker.click())),
        h("small", {}, `Measured values, weather, a grid or a scenario, of up to ${folder.most_upload_mb} MB. It goes into the folder "${folder.name}".`),
      ),
      h("section", {},
        h("h2", {}, "Examples"),
        examples(FIRST_EXAMPLES.filter((name) => name in folder.examples)),
        more("More examples", examples(Object.keys(folder.examples).filter((name) => !FIRST_EXAMPLES.includes(name)))),
      ),
    ),
  );
}

const card = (title, text, ...buttons) =>
  h("section", {class: "card"}, h("h2", {}, title), h("p", {}, text), h("div", {class: "row"}, buttons));

const opening = (study) => (file) => go("scenario", {file, study});

async function example(name, then) {
  then((await post("examples", {name})).file);
}

/** Adds the files to the folder, and opens the last. */
export async function upload(files) {
  const {most_upload_mb: mostMb} = await get("folder");
  let file;
  for (const own of files) {
    if (own.size > mostMb * 1e6) {
      throw new Refusal([`${own.name}: is more than ${mostMb} MB. Copy it into the folder yourself.`]);
    }
    ({file} = await post("files", own, {name: own.name}));
  }
  if (file) go(/\.ya?ml$/i.test(file) ? "scenario" : "file", {file});
}
