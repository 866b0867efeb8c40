// One data file: how it is read, and what can be asked of a meter export or a grid.

import {get, post} from "./api.js";
import {button, facts, fill, go, h, messages, quiet} from "./dom.js";
import {addScenario, scenarioName} from "./draft.js";
import {feederForm} from "./feeder.js";
import {fields, Form, LOCAL_ZONE, more, submit} from "./form.js";
import {NAMING_SERIES, readingFields, readingOf} from "./reading.js";
import {sizeForm, tariffChanges} from "./sizing.js";

export async function showDataFile(view, {file, timezone}) {
  const folder = await get("folder");
  const name = `${folder.name}/${file}`;
  const form = new Form(`${name} reading`);
  const [found, uses] = [h("div", {role: "status"}), h("div", {})];
  const zone = fields(form.timezone("timezone", h("span", {}, "Time zone of the meter", h("br", {}), h("small", {}, "--timezone")), "", "as found"));
  const others = folder.files.filter((other) => other !== file && /\.(csv|tsv|xlsx?|ods)$/i.test(other));
  const customers = fields(form.choice("customers", "File of its customers", [["", "this one"], ...others.map((other) => [other, other])]));
  const options = more("Read it differently",
    quiet(NAMING_SERIES),
    readingFields(form, folder, (key) => `--${key.replace("_", "-")}`, ["timezone"]),
    submit("Read it again", read));
  zone.hidden = customers.hidden = options.hidden = true;
  let latest;

  async function read() {
    fill(found, quiet("Reading the file …"));
    fill(uses);
    const reading = (latest = readingOf(form));
    const answer = await post("inspect", {file, reading});
    if (reading !== latest) return;
    const isGrid = Boolean(answer.scenario && answer.entry);
    const asksUnit = answer.problems.some((problem) => problem.includes("--unit"));
    const remedies = [
      ...(reading.timezone ? [] : likelyZones(answer)).map((value) => ["timezone", value, "times"]),
      ...(asksUnit ? ["kWh", "Wh", "kW", "W"] : []).map((unit) => ["unit", unit, "values"]),
    ];
    fill(found,
      facts(answer.facts),
      answer.notes?.map((note) => h("p", {class: note.includes("--timezone") && "alert"}, note)),
      answer.entry && !isGrid && h("p", {}, h("code", {}, answer.entry)),
      messages("alert", answer.warnings),
      messages("error", answer.problems),
      answer.problems.some((problem) => problem.includes("there is no file")) && quiet("Drop a model of several files as a whole: its folder, or a zip archive of it."),
      h("div", {class: "row"}, remedies.map(([key, value, what]) => button(`Read the ${what} in ${value}`, () => {
        form.set(key, value);
        return read();
      }))));
    zone.hidden = options.hidden = isGrid || /\.dss$/i.test(file);
    customers.hidden = !reading.customers && !/table of cables|grid\.customers/.test([answer.facts?.Format, ...answer.problems].join());
    options.open ||= answer.problems.length > 0 && !remedies.length;
    if (isGrid) fill(uses, await feederForm(folder, file, answer.scenario));
    else if (answer.scenario) fill(uses, exportUses(reading, answer.scenario));
  }

  function exportUses(reading, scenario) {
    const sizes = new Form(`${name} size`);
    const makeScenario = async () => {
      const made = scenarioName(file);
      const {text} = await post("check", {file: made, text: scenario, changes: tariffChanges(sizes.values())});
      go("scenario", {file: await addScenario(made, text)});
    };
    return [
      h("h2", {}, "Which PV, battery and tariff pay?"),
      h("section", {class: "panel"}, sizeForm(sizes, folder, {task: () => ({file, reading}), isExport: true})),
      h("h2", {}, "Other questions"),
      quiet("As a scenario file with today's tariff, this home can be run, and compared under other strategies."),
      button("Make a scenario of it", makeScenario),
    ];
  }

  if (timezone && !form.values().timezone) form.set("timezone", timezone);
  fill(view, h("h1", {}, file), h("h2", {}, "How it is read"), found, h("div", {onchange: read}, zone, customers), options, uses);
  await read();
}

/** If a message asks for a time zone: those that it names, or else this computer's. */
function likelyZones({problems, warnings = [], notes = []}) {
  const message = [...problems, ...warnings, ...notes].find((text) => text.includes("--timezone"));
  if (!message) return [];
  const named = message.split("--timezone").at(-1).match(/\b[A-Z]\w+(\/[A-Z]\w+)+/g);
  return named ?? [LOCAL_ZONE].filter((zone) => zone !== "UTC");
}
