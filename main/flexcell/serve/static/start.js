// The first view: four questions, and what the folder holds.

import {get, keep, post, recall} from "./api.js";
import {address, button, fill, go, h, links, quiet} from "./dom.js";
import {more} from "./form.js";
import {picker} from "./upload.js";

const FIRST_EXAMPLES = ["village", "neighborhood", "own_grid", "price_signal", "community"];
const SAMPLE_EXPORT = {file: "meter_year.csv", timezone: "Europe/Berlin"};
// Planners learn their forecasts from past days, and the example's controller charges from the grid.
const FAIR_TRIAL = {"duration": "14d", "control.grid_charging": true};

export async function showStart(view) {
  const folder = await get("folder");
  const examples = (names) => h("ul", {class: "list"}, names.map((name) =>
    h("li", {}, example(name, name, opening("run")), h("small", {}, folder.examples[name]))));
  const data = [
    ...folder.folders.map((name) => [address("folder", {name}), `${name}/`]),
    ...folder.files.filter((file) => !file.includes("/")).map((file) => [address("file", {file}), file]),
  ];
  fill(view,
    h("h1", {}, "What do you want to know?"),
    quiet("Drop a file, a folder or a zip archive anywhere on this page, or pick it below."),
    h("div", {class: "cards"},
      card(
        "What can my feeder take?",
        "From a grid file, a table of cables or an OpenDSS model: its hosting capacity, who can still connect, and the cheapest works.",
        picker("Pick a grid file or zip", {kind: "main", name: "feeder"}),
        picker("Pick its folder", {isFolder: true}),
        example("Try a sample feeder", "cables", opening("connect")),
      ),
      card(
        "How good is my controller?",
        folder.allows_code
          ? `Put your Python file into the folder "${folder.name}". Compare then offers its function decide(now) beside the built-in strategies.`
          : ["Compare strategies on the same homes. To add your own Python function, start flexcell serve with ", h("span", {class: "flag"}, "--allow-code"), "."],
        folder.allows_code && example("Start from a sample controller", "own_controller", (file) => trial(folder, file), "main"),
        example("Compare the built-in ones", "neighborhood", opening("compare"), folder.allows_code ? "link" : "main"),
      ),
      card(
        "Which PV, battery and tariff pay?",
        "From a meter export as CSV, Excel, Green Button or NEM12: each choice's saving and payback, and an offer to print.",
        picker("Pick a meter export", {kind: "main"}),
        example("Try a sample export", "meter_export", () => go("file", SAMPLE_EXPORT)),
      ),
      card(
        "What does each member owe?",
        "From a meter file for each member of an energy community: their statements, and a workbook for the treasurer.",
        picker("Pick the members' folder", {kind: "main", isFolder: true}),
        picker("Pick files or a zip", {name: "members"}),
        example("Try a sample community", "community_meters", () => go("folder", {name: "meters", country: "at"})),
      ),
    ),
    h("div", {class: "columns"},
      h("section", {},
        h("h2", {}, "Your scenarios"),
        links(folder.scenarios.map((file) => [address("scenario", {file}), file])) || quiet("None yet. An example that you open is copied here."),
        h("h2", {}, "Your data"),
        links(data) || quiet("None yet."),
        h("div", {class: "row"}, picker("Add a file")),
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

/** A button that copies an example into the folder. */
const example = (text, name, then, kind = "link") =>
  button(text, async () => then((await post("examples", {name})).file), kind);

/** Opens the comparison, with unsaved changes that make it a fair one. */
async function trial(folder, file) {
  const name = `${folder.name}/${file}`;
  if (!recall(name)) {
    const saved = await get("scenario", {file});
    const {text} = await post("check", {file, text: saved.text, changes: FAIR_TRIAL});
    keep(name, {text, version: saved.version});
    keep(`${name} compare`, {"none": false, "coordinated": false, "price": true, "night_charge.py:decide": true});
  }
  go("scenario", {file, study: "compare"});
}
