// The forms that start a run, a comparison, a hosting capacity or a sizing.

import {post, Refusal} from "./api.js";
import {go, h} from "./dom.js";
import {fields, more, submit} from "./form.js";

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

/** Each takes a form, the folder, and a function that gives the task's `file` and its like. */
export const STUDIES = {
  run: {title: "Run", build: runForm},
  compare: {title: "Compare", build: compareForm},
  capacity: {title: "Hosting capacity", build: capacityForm},
  size: {title: "Battery size", build: sizeForm},
};

const about = (text) => h("p", {class: "quiet"}, text);

const starting = (text, subject, keys) => submit(text, async () => {
  const job = await post("jobs", {...(await subject()), ...keys()});
  go("job", {id: job.id});
});

function runForm(form, folder, subject) {
  const paces = [[15, "Over 15 seconds"], [60, "Over a minute"], [300, "Over 5 minutes"], [0, "At full speed"]];
  return [
    about("Watch the scenario step by step. You can pause or stop it, and it ends with a report."),
    fields(form.choice("pace_s", "Speed", paces)),
    starting("Start the run", subject, () => ({kind: "run", pace_s: Number(form.values().pace_s)})),
  ];
}

function compareForm(form, folder, subject) {
  const [boxes, chosen] = strategyBoxes(form, folder, ["none", "self_consumption", "coordinated"]);
  return [
    about("Run the same homes under each strategy, and see which is best for the peaks, the grid and the bills."),
    boxes,
    starting("Compare them", subject, () => ({kind: "compare", strategies: chosen()})),
  ];
}

function capacityForm(form, folder, subject) {
  const [boxes, chosen] = strategyBoxes(form, folder, ["none"]);
  const devices = [["car", "Electric cars"], ["heat_pump", "Heat pumps"], ["pv", "PV"]];
  return [
    about("Give the device to more and more homes, until a voltage or loading limit breaks within the scenario's period. For PV, set a start in summer."),
    fields(form.choice("device", "Device", devices), form.number("draws", "Random placements", 5)),
    boxes,
    starting("Find the capacity", subject, () => {
      const {device, draws} = form.values();
      return {kind: "capacity", device, draws, strategies: chosen()};
    }),
  ];
}

/** The boxes, and a function that gives each ticked strategy alone and with each ticked measure. */
function strategyBoxes(form, folder, initial) {
  const strategies = folder.strategies.filter((name) => name !== "cells");
  const measures = Object.entries(folder.measures);
  const further = form.text("further", "Further entries, such as local:perfect or none+volt_var+dimming, with commas between");
  further.className = "wide";
  const boxes = [
    h("fieldset", {}, h("legend", {}, "Strategies"),
      fields(strategies.map((name) =>
        form.box(name, h("span", {}, name, h("br", {}), h("small", {}, STRATEGIES[name])), initial.includes(name))))),
    more("Also try each with a grid measure", fields(measures.map(([name, label]) => form.box(name, label))), fields(further)),
  ];
  const chosen = () => {
    const values = form.values();
    const endings = ["", ...measures.filter(([name]) => values[name]).map(([name]) => `+${name}`)];
    const entries = strategies.filter((name) => values[name]).flatMap((name) => endings.map((end) => name + end));
    entries.push(...(values.further ?? "").split(",").map((entry) => entry.trim()).filter(Boolean));
    if (!entries.length) throw new Refusal(["Tick at least one strategy."]);
    return entries;
  };
  return [boxes, chosen];
}

/** A meter export has no tariff, and may get planned PV. */
export function sizeForm(form, folder, subject, isExport = false) {
  const price = (key, label, usual) => (isExport ? form.number(key, label, usual) : form.number(key, label, "", "the tariff's"));
  return [
    about("Each size is run over the whole period. The figures below are examples, so enter your own."),
    fields(
      form.text("battery_kwh", "Sizes to try (kWh)", "2.5, 5, 7.5, 10, 15"),
      form.number("cost_per_kwh", "Battery cost per kWh", 500),
      form.number("fixed_cost", "Installation cost", 0),
      price("buy", "Price of a kWh drawn", 0.32),
      price("sell", "Paid for a kWh fed in", 0.08),
      isExport && form.text("currency", "Currency", "EUR"),
      form.text("customer", "Customer on the offer"),
    ),
    more(isExport ? "Lifetime, interest and planned PV" : "Lifetime and interest",
      fields(
        form.number("life_years", "Lifetime (years)", folder.finance.life_years),
        form.number("interest_pct", "Interest (% a year)", folder.finance.interest_pct),
        form.number("price_growth_pct", "Price rise (% a year)", folder.finance.price_growth_pct),
        form.number("fade_pct", "Capacity lost (% a year)", folder.finance.fade_pct),
        form.number("kw_per_kwh", "Power (kW per kWh)", "", isExport ? "0.5" : "their own"),
        isExport && form.text("pv_kwp", "Planned PV (kWp): one size, or several with a cost"),
        isExport && form.number("pv_cost_per_kwp", "PV cost per kWp"),
        isExport && form.text("weather", "Its weather: a file, or a place such as potsdam"),
      )),
    starting("Find the payback", subject, () => {
      const {currency, ...keys} = form.values();
      return {kind: "size", ...keys, overrides: currency ? {"tariff.currency": currency} : {}};
    }),
  ];
}
