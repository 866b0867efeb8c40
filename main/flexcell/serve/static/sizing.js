// The form that sizes PV and a battery and picks a tariff, and that for the sizes marked up_to.

import {Refusal} from "./api.js";
import {h, quiet} from "./dom.js";
import {fields, group, more, wide} from "./form.js";
import {starting} from "./job.js";

const DIRECTIONS = ["south", "southeast", "southwest", "east", "west", "northeast", "northwest", "north"];
const OTHER_TARIFFS = ["Second", "Third"];
const USUAL_WEATHER = "potsdam";
const OF_BATTERY = ["battery_kwh", "cost_per_kwh", "fixed_cost", "reserve_kwh", "kw_per_kwh", "life_years", "fade_pct"];
const OF_PV = ["pv_kwp", "pv_cost_per_kwp", "pv_fixed_cost", "pv_life_years", "pv_upkeep_pct", "inverter_kw"];
const OTHERS = ["interest_pct", "price_growth_pct", "feed_in_limit_kw", "car_kwh", "heat_pump_kwh", "weather", "customer", "only"];

export function markedSizesForm(form, folder, subject) {
  return [
    quiet("Choose each size that the scenario marks up_to, for the least yearly cost."),
    fields(
      form.number("life_years", "Lifetime (years)", folder.finance.life_years),
      form.number("interest_pct", "Interest (% a year)", folder.finance.interest_pct)),
    starting("Choose the sizes", form, subject, () => ({kind: "size", ...form.values()})),
  ];
}

/** A meter export has no tariff and no weather, where a scenario may have its own. */
export function sizeForm(form, folder, subject) {
  const {isExport} = subject;
  const finance = (key, label) => form.number(key, label, folder.finance[key]);
  const ofScenario = isExport ? [] : [["", "the scenario's"]];
  const weathers = [
    ["", isExport ? "none" : "the scenario's"],
    ...folder.reference_years.map((place) => [place, `${place}: a German reference year`]),
    ...folder.weather_files.map((file) => [file, file]),
  ];
  // What needs weather gets some, where the user sees it.
  const needingWeather = (label) => Object.assign(label, {
    oninput() {
      if (isExport && !form.inputs.get("weather").value) form.set("weather", USUAL_WEATHER);
    },
  });
  const today = (key, label, usual) => form.number(key, label, isExport ? usual : "", isExport ? "" : "the scenario's");
  return [
    quiet("Each choice is run over the whole period. The figures below are examples, so enter your own."),
    group("Battery",
      wide(form.text("battery_kwh", "Sizes to try (kWh)", "0, 2.5, 5, 7.5, 10, 15")),
      form.number("cost_per_kwh", "Battery cost per kWh", 500),
      finance("fixed_cost", "Installation cost"),
      form.text("customer", "Customer on the offer"),
      !isExport && form.text("only", "Only this home", "", "all")),
    group("Today's tariff",
      today("buy", "Price of a kWh drawn", 0.32),
      cheapHours(form, ""),
      today("sell", "Paid for a kWh fed in", 0.08),
      today("standing", "Standing charge a day", 0),
      isExport && form.text("currency", "Currency", "EUR")),
    section(form, ["pv_kwp"], "Add PV",
      fields(
        needingWeather(form.text("pv_kwp", "PV sizes to try (kWp)", "", "such as 0, 4, 8")),
        form.number("pv_cost_per_kwp", "PV cost per kWp", 1300),
        finance("pv_fixed_cost", "PV's fixed cost"),
        form.number("tilt", "Roof's tilt (°)", isExport ? 35 : "", isExport ? "" : "the scenario's"),
        form.choice("direction", "Roof's direction", [...ofScenario, ...DIRECTIONS.map((way) => [way, way])]),
        form.number("inverter_kw", "Inverter (kW)", "", "no limit"))),
    section(form, [...OTHER_TARIFFS.map((tariff) => `${tariff} buy`), "tariffs"], "Try other tariffs",
      OTHER_TARIFFS.map((tariff) => group(`${tariff} tariff`,
        form.text(`${tariff} name`, "Name", tariff.toLowerCase()),
        form.number(`${tariff} buy`, "Price of a kWh drawn"),
        cheapHours(form, `${tariff} `),
        form.number(`${tariff} sell`, "Paid for a kWh fed in", "", isExport ? "as today" : "0"),
        form.number(`${tariff} standing`, "Standing charge a day", "", isExport ? "as today" : "0"))),
      fields(wide(form.choice("tariffs", "Or a file of tariffs", [["", "none"], ...folder.scenarios.map((file) => [file, file])])))),
    section(form, ["car_kwh", "heat_pump_kwh", "feed_in_limit_kw", "reserve_kwh", "kw_per_kwh"], "A planned car or heat pump, and limits",
      fields(
        form.number("car_kwh", "Car (kWh a year)"),
        needingWeather(form.number("heat_pump_kwh", "Heat pump (kWh a year)")),
        form.number("feed_in_limit_kw", "Feed-in limit (kW)", "", "none"),
        form.number("reserve_kwh", "Reserve for outages (kWh)", "", "none"),
        form.number("kw_per_kwh", "Power (kW per kWh)", "", isExport ? "0.5" : "their own"))),
    more("Lifetimes and interest",
      fields(
        finance("life_years", "Battery's life (years)"),
        finance("fade_pct", "Capacity lost (% a year)"),
        finance("pv_life_years", "PV's life (years)"),
        finance("pv_upkeep_pct", "PV's upkeep (% a year)"),
        finance("interest_pct", "Interest (% a year)"),
        finance("price_growth_pct", "Price rise (% a year)"))),
    fields(wide(form.choice("weather", "Weather", weathers))),
    h("small", {}, "It is for new PV or a heat pump, and helps to complete less than a year of data. For your own site, drop its PVGIS or EPW file on this page, come back, and pick it."),
    starting("Find the payback", form, subject, () => sizeTask(form.values())),
  ];
}

/** It starts open if one of its `keys` is filled in, so that nothing counts unseen. */
const section = (form, keys, title, ...children) => Object.assign(more(title, children), {open: keys.some((key) => form.kept[key])});

const cheapHours = (form, prefix) => [
  form.number(`${prefix}cheap`, "Price in cheap hours", "", "none"),
  form.time(`${prefix}from`, "Cheap from", "22:00"),
  form.time(`${prefix}until`, "Cheap until", "06:00"),
];

function tariffOf(values, prefix = "") {
  const [buy, cheap, from, until] = ["buy", "cheap", "from", "until"].map((key) => values[prefix + key]);
  if (cheap !== undefined && (buy === undefined || !from || !until || from === until)) {
    throw new Refusal(["A price in cheap hours needs the price of the other hours, and two different times."]);
  }
  return {
    buy: cheap === undefined ? buy : Object.fromEntries([[from, cheap], [until, buy]].sort()),
    sell: values[`${prefix}sell`] ?? values.sell,
    standing_charge_per_day: (values[`${prefix}standing`] ?? values.standing) || undefined,
  };
}

/** Today's tariff, by a scenario's dotted keys. */
export const tariffChanges = (values) =>
  Object.fromEntries(Object.entries({...tariffOf(values), currency: values.currency}).map(([key, value]) => [`tariff.${key}`, value]));

function sizeTask(values) {
  const {"tariff.buy": buy, "tariff.sell": sell, ...overrides} = tariffChanges(values);
  const {pv_kwp: hasPv, tilt, direction} = values;
  const keys = [...OF_BATTERY, ...OTHERS, ...(hasPv ? OF_PV : [])];
  const entered = OTHER_TARIFFS.filter((tariff) => [`${tariff} buy`, `${tariff} cheap`].some((key) => key in values));
  const tariffs = Object.fromEntries(entered.map((tariff) => [values[`${tariff} name`] ?? tariff, tariffOf(values, `${tariff} `)]));
  if (Object.keys(tariffs).length < entered.length) throw new Refusal(["Give each tariff a name of its own."]);
  if (entered.length && values.tariffs) throw new Refusal(["Enter other tariffs or pick a file of them, not both."]);
  if (hasPv && (tilt === undefined) !== (direction === undefined)) throw new Refusal(["Give both the roof's tilt and its direction."]);
  return {
    kind: "size",
    ...Object.fromEntries(keys.map((key) => [key, values[key]])),
    buy,
    sell,
    overrides,
    tariffs: entered.length ? tariffs : values.tariffs,
    roof: hasPv && tilt !== undefined ? [`${tilt},${direction}`] : undefined,
  };
}
