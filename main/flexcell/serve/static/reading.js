// The fields that correct how a data file is read.

import {h} from "./dom.js";
import {fields} from "./form.js";

const SERIES = {
  import: "Drawn from the grid",
  export: "Fed into the grid",
  load: "All consumption",
  pv: "All generation",
  net: "Drawn less fed in",
};
const SWITCHES = {counter: "Meter readings", negative: "Drawn is negative", clip: "Drop the other sign"};
const TEXTS = {
  timezone: "Time zone of its times",
  unit: "Unit, as kW or Wh",
  time_column: "Column of times",
  column: "Column of values",
  where: "Only these rows",
  sheet: "Sheet",
};
export const NAMING_SERIES = "Name a column, or rows as COLUMN=PATTERN. Those with ; between them are summed.";

/** Messages name an option as a flag, or as a scenario's key. `spelled` gives each label that name. */
export function readingFields(form, folder, spelled, without) {
  const label = (key, text) => h("span", {}, text, h("br", {}), h("small", {}, spelled(key)));
  const choice = (key, text, choices) => form.choice(key, label(key, text), [["", "as found"], ...choices]);
  const among = (key, text, ...values) => choice(key, text, values.map((value) => [value, value]));
  const wanted = (labels) => Object.entries(labels).filter(([key]) => !without.includes(key));
  const texts = (labels) => wanted(labels).map(([key, text]) => form.text(key, label(key, text), "", "as found"));
  return [
    fields(texts(SERIES)),
    fields(
      texts(TEXTS),
      form.number("table", label("table", "Table"), "", "as found"),
      wanted(SWITCHES).map(([key, text]) => choice(key, text, [["true", "yes"], ["false", "no"]])),
      among("stamp", "A time is an interval's", "start", "end"),
      among("gaps", "Gaps", ...folder.gaps),
      among("date_order", "Order of a date", "dmy", "mdy", "ymd"),
      among("decimal", "Decimal sign", "point", "comma"),
    ),
  ];
}

export function readingOf(form) {
  const valueOf = (key, value) => {
    if (key in SERIES || key === "where") return value.split(";").map((part) => part.trim());
    return key in SWITCHES ? value === "true" : value;
  };
  return Object.fromEntries(Object.entries(form.values()).map(([key, value]) => [key, valueOf(key, value)]));
}
