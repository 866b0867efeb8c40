// The forms that start each study of a scenario.

import {post, Refusal} from "./api.js";
import {fill, h, messages, quiet} from "./dom.js";
import {fields, Form, group, more, wide} from "./form.js";
import {starting} from "./job.js";
import {markedSizesForm, sizeForm} from "./sizing.js";

const STRATEGIES = {
  none: "no control",
  self_consumption: "store own PV",
  min_max: "keep within limits",
  local: "each home flattens its peaks",
  coordinated: "the street flattens its peaks",
  price: "lowest bill",
  market: "local market",
  opf: "lowest bills within the grid's limits",
};

export const strategyText = (name) => (Object.hasOwn(STRATEGIES, name) ? `${name}: ${STRATEGIES[name]}` : name);

/** Each takes a form, the folder, and a subject: its `file`, its `text()`, and the `task()` that names both.
    It gives a list of elements, with its button last. */
export const STUDIES = {
  run: {title: "Run", build: runForm},
  compare: {title: "Compare", build: compareForm},
  sweep: {title: "Sweep", build: sweepForm},
  capacity: {title: "Hosting capacity", build: capacityForm},
  connect: {title: "Connect", build: connectForm},
  plan: {title: "Plan", build: planForm},
  size: {title: "Size", build: (form, folder, subject) => (/^[^#]*\bup_to\b/m.test(subject.text()) ? markedSizesForm : sizeForm)(form, folder, subject)},
};

function runForm(form, folder, subject) {
  const paces = [[15, "Over 15 seconds"], [60, "Over a minute"], [300, "Over 5 minutes"], [0, "At full speed"]];
  return [
    quiet("Watch the scenario step by step. You can pause or stop it, and it ends with a report."),
    fields(form.choice("pace_s", "Speed", paces)),
    starting("Start the run", form, subject, () => ({kind: "run", pace_s: Number(form.values().pace_s)})),
  ];
}

function compareForm(form, folder, subject) {
  const [boxes, chosen] = strategyBoxes(form, folder, subject, ["none", "self_consumption", "coordinated"]);
  return [
    quiet("Run the same homes under each strategy, and see which is best for the peaks, the grid and the bills. Several seeds show which differences are more than chance."),
    boxes,
    fields(form.number("seeds", "Seeds", 1)),
    starting("Compare them", form, subject, () => {
      const {seeds} = form.values();
      return {kind: "compare", strategies: chosen(), seeds: seeds === 1 ? undefined : seeds};
    }),
  ];
}

function sweepForm(form, folder, subject) {
  const rows = [["First", "homes.0.count", "5, 10, 20"], ["Second", "control.strategy", "none, local"], ["Third", "seed", "1..5"]];
  const row = ([which, key, values]) => fields(
    wide(form.suggesting(`${which} key`, `${which} key`, "keys", "", `such as ${key}`)),
    wide(form.text(`${which} values`, `${which} key's values`, "", `such as ${values}`)));
  return [
    quiet("Run each combination of some keys' values. Write them as in the scenario's text, so a share of 20 % as 0.2. A key with numbers gets charts."),
    rows.map(row),
    starting("Run the variants", form, subject, () => {
      const values = form.values();
      const vary = rows.map(([which]) => `${values[`${which} key`] ?? ""}=${values[`${which} values`] ?? ""}`).filter((text) => text !== "=");
      if (!vary.length) throw new Refusal(["Enter a key and its values."]);
      return {kind: "sweep", vary};
    }),
  ];
}

function capacityForm(form, folder, subject) {
  const [boxes, chosen] = strategyBoxes(form, folder, subject, ["none"]);
  const [feeders, grids] = feederChoice(folder, subject);
  const devices = [["car", "Electric cars"], ["heat_pump", "Heat pumps"], ["pv", "PV"]];
  return [
    quiet("Give the device to more and more homes, until a voltage or loading limit breaks. That holds for the scenario's period, so PV needs a summer in it."),
    fields(form.choice("device", "Device", devices), form.number("draws", "Random placements", 5), feeders),
    boxes,
    starting("Find the capacity", form, subject, () => {
      const {device, draws} = form.values();
      return {kind: "capacity", device, draws, strategies: chosen(), ...grids()};
    }),
  ];
}

function connectForm(form, folder, subject) {
  const [feeders, grids] = feederChoice(folder, subject);
  const [homes, problems] = [h("datalist", {id: "homes"}), h("div", {})];
  const applicant = form.suggesting("at", "Applicant", "homes", "", "none");
  const listHomes = async () => {
    const found = await post("inspect", await subject.task());
    fill(homes, found.homes?.map((value) => h("option", {value})));
    fill(problems, messages("error", found.problems));
  };
  let listing;
  return [
    quiet("Find the power that each home could add within the scenario's period. Name a home to answer its application, with the works that it would need."),
    h("div", {onfocusin: () => (listing ??= listHomes())},
      fields(applicant, form.number("import_kw", "Wants to draw (kW more)"), form.number("export_kw", "Wants to feed in (kW more)"), feeders)),
    homes,
    problems,
    starting("Find the headroom", form, subject, () => ({kind: "connect", ...form.values(), ...grids()})),
  ];
}

function planForm(form, folder, subject) {
  const [boxes, chosen] = strategyBoxes(form, folder, subject, ["none"]);
  const [feeders, grids] = feederChoice(folder, subject);
  return [
    quiet("Find the year in which the grid breaks, the cheapest works that keep its limits, and whether control would be cheaper."),
    fields(form.number("draws", "Random placements", 3), feeders),
    boxes,
    starting("Make the plan", form, subject, () => ({kind: "plan", draws: form.values().draws, strategies: chosen(), ...grids()})),
  ];
}

/** A field that all of a planner's studies share, and a function that gives its key. */
function feederChoice(folder, {file}) {
  const form = new Form(`${folder.name}/${file} grids`);
  const choices = [["", "the scenario's own"], ...folder.folders.map((name) => [name, `rank all in ${name}`])];
  return [folder.folders.length > 0 && wide(form.choice("grids", "Feeders", choices)), () => form.values()];
}

/** The boxes, and a function that gives each ticked strategy alone and with each ticked measure. */
function strategyBoxes(form, folder, {file}, initial) {
  const builtIn = folder.strategies.filter((name) => name !== "cells");
  const beside = file.replace(/[^/]*$/, "");
  const controllers = folder.controllers.filter((name) => name.startsWith(beside)).map((name) => name.slice(beside.length));
  const allowed = folder.allows_code ? controllers : [];
  const measures = Object.entries(folder.measures);
  const box = (name, text, isTicked) => form.box(name, h("span", {}, name, h("br", {}), h("small", {}, text)), isTicked);
  const further = wide(form.text("further", "Further entries, such as local:perfect or none+volt_var+dimming, with commas between"));
  const boxes = [
    group("Strategies", builtIn.map((name) => box(name, STRATEGIES[name], initial.includes(name)))),
    allowed.length > 0 && group("Your controllers", allowed.map((name) => wide(box(name, "runs with your rights", false)))),
    controllers.length > allowed.length && quiet(`To add your own ${controllers.join(", ")}, start flexcell serve with --allow-code.`),
    more("Also try each with a grid measure", fields(measures.map(([name, label]) => form.box(name, label))), fields(further)),
  ];
  const chosen = () => {
    const values = form.values();
    const endings = ["", ...measures.filter(([name]) => values[name]).map(([name]) => `+${name}`)];
    const entries = [...builtIn, ...allowed].filter((name) => values[name]).flatMap((name) => endings.map((end) => name + end));
    entries.push(...(values.further ?? "").split(",").map((entry) => entry.trim()).filter(Boolean));
    if (!entries.length) throw new Refusal(["Tick at least one strategy."]);
    return entries;
  };
  return [boxes, chosen];
}
