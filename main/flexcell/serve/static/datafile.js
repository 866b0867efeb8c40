// One data file: how it is read, and for a meter export which battery pays.

import {get, post} from "./api.js";
import {button, fill, go, h, messages} from "./dom.js";
import {fields, Form, more, submit} from "./form.js";
import {sizeForm} from "./studies.js";

const SERIES = {
  import: "Drawn from the grid",
  export: "Fed into the grid",
  load: "All consumption",
  pv: "All generation",
  net: "Drawn less fed in",
};
const YES_OR_NO = [["", "as found"], ["true", "yes"], ["false", "no"]];
const among = (...values) => [["", "as found"], ...values.map((value) => [value, value])];

export async function showDataFile(view, {file, timezone}) {
  const folder = await get("folder");
  const name = `${folder.name}/${file}`;
  const form = new Form(`${name} reading`);
  const found = h("div", {role: "status"});
  const uses = h("div", {});
  // Messages name the command line's options, so each label has its own.
  const label = (text, key) => h("span", {}, text, h("br", {}), h("small", {}, `--${key.replace("_", "-")}`));
  const text = (key, words) => form.text(key, label(words, key), "", "as found");
  const choice = (key, words, choices) => form.choice(key, label(words, key), choices);

  async function read() {
    fill(found, h("p", {class: "quiet"}, "Reading the file …"));
    fill(uses);
    const reading = readingOf(form.values());
    const answer = await post("inspect", {file, reading});
    const asksUnit = answer.problems.some((problem) => problem.includes("--unit"));
    const remedies = [
      ...(reading.timezone ? [] : likelyZones(answer)).map((zone) => ["timezone", zone, "times"]),
      ...(asksUnit ? ["kWh", "Wh", "kW", "W"] : []).map((unit) => ["unit", unit, "values"]),
    ];
    fill(found,
      h("dl", {}, Object.entries(answer.facts ?? {}).map(([key, fact]) => [h("dt", {}, key), h("dd", {}, fact)])),
      messages(null, answer.notes),
      answer.entry && h("p", {}, h("code", {}, answer.entry)),
      messages("alert", answer.warnings),
      messages("error", answer.problems),
      h("div", {class: "row"}, remedies.map(([key, value, what]) => button(`Read the ${what} in ${value}`, () => {
        form.set(key, value);
        return read();
      }))));
    options.open ||= answer.problems.length > 0 && !remedies.length;
    if (!answer.scenario) return;
    const making = (study) => async () => {
      const stem = file.split("/").at(-1).replace(/\.[^.]*$/, "");
      go("scenario", {...(await post("files", new Blob([answer.scenario]), {name: `${stem}.yaml`})), study});
    };
    if (answer.entry) {
      fill(uses,
        h("h2", {}, "How much can this feeder take?"),
        h("p", {class: "quiet"}, "Start from a scenario with a home for each of its customers."),
        button("Put homes on it", making("capacity"), "main"));
      return;
    }
    fill(uses,
      h("h2", {}, "Which battery pays?"),
      h("section", {class: "panel"}, sizeForm(new Form(`${name} size`), folder, () => ({file, reading}), true)),
      h("h2", {}, "Other questions"),
      h("p", {class: "quiet"}, "As a scenario, this home can get a time-of-use tariff, a car, a heat pump or another strategy."),
      button("Make a scenario of it", making("run")));
  }

  const options = more("Read it differently",
    h("p", {class: "quiet"}, "Name a column, or rows as COLUMN=PATTERN. Those with ; between them are summed."),
    fields(Object.entries(SERIES).map(([key, words]) => text(key, words))),
    fields(
      text("timezone", "Time zone, as Europe/Rome"),
      text("unit", "Unit, as kW or Wh"),
      choice("stamp", "A time is an interval's", among("start", "end")),
      choice("counter", "Meter readings", YES_OR_NO),
      choice("negative", "Drawn is negative", YES_OR_NO),
      choice("clip", "Drop the other sign", YES_OR_NO),
      choice("gaps", "Long gaps", among(...folder.gaps)),
      choice("date_order", "Order of a date", among("dmy", "mdy", "ymd")),
      choice("decimal", "Decimal sign", among("point", "comma")),
      text("time_column", "Column of times"),
      text("column", "Column of values"),
      text("where", "Only these rows"),
      text("sheet", "Sheet"),
      form.number("table", label("Table", "table")),
    ),
    submit("Read it again", read));
  if (timezone && !form.values().timezone) form.set("timezone", timezone);
  fill(view, h("h1", {}, file), h("h2", {}, "How it is read"), found, options, uses);
  await read();
}

/** If a message asks for a time zone: those that it names, or else this computer's. */
function likelyZones({problems, warnings = [], notes = []}) {
  const message = [...problems, ...warnings, ...notes].find((text) => text.includes("--timezone"));
  if (!message) return [];
  const named = message.split("--timezone").at(-1).match(/\b[A-Z]\w+(\/[A-Z]\w+)+/g);
  return named ?? [Intl.DateTimeFormat().resolvedOptions().timeZone].filter((zone) => zone !== "UTC");
}

function readingOf(values) {
  const valueOf = (key, value) => {
    if (key in SERIES || key === "where") return value.split(";").map((part) => part.trim());
    return ["counter", "negative", "clip"].includes(key) ? value === "true" : value;
  };
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, valueOf(key, value)]));
}
