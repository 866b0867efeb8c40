// A folder of members' meter files: the community's terms, how each file is read, and the statements.

import {post, Refusal} from "./api.js";
import {button, facts, fill, h, messages, quiet} from "./dom.js";
import {addScenario, scenarioName} from "./draft.js";
import {fields, filled, Form, group, LOCAL_ZONE, more, submit, wide} from "./form.js";
import {startJob} from "./job.js";
import {NAMING_SERIES, readingFields, readingOf} from "./reading.js";

const COUNTRIES = {"": "none", "at": "Austria", "de": "Germany", "fr": "France", "es": "Spain", "it": "Italy"};
const WITHOUT_PRICE = ["es", "it"];
const ALLOCATIONS = {
  "": "the country's, or else dynamic",
  "dynamic": "dynamic: by what each draws",
  "equal": "static: equal shares",
  "annual_use": "static: by yearly use",
  "given": "static: the shares that I enter",
};
const MEMBERSHIP = /^(.*) If it was no member then, add (.*): \{(.*)\} to community\.membership\.$/s;
const NOT_OF_MEMBERS = ["load", "pv", "net", "column", "clip"];

export async function showMembers(view, folder, source, country) {
  const name = `${folder.name}/${source}`;
  const [form, common] = [new Form(`${name} community`), new Form(`${name} reading`)];
  const members = new Map();
  const [found, list] = [h("div", {role: "status"}), h("div", {})];
  const price = form.number("price", "Price of a shared kWh", 0.12);
  const rule = form.choice("country", "Country's rule", Object.entries(COUNTRIES));

  function adapt() {
    const {country: chosen, allocation} = form.values();
    price.hidden = WITHOUT_PRICE.includes(chosen);
    for (const {share} of members.values()) share.hidden = allocation !== "given";
  }

  function useCountrysZone() {
    const zone = folder.country_timezones[form.values().country];
    if (zone) form.set("timezone", zone);
  }

  function addMember(member) {
    const [terms, reading] = ["terms", "reading"].map((kind) => new Form(`${name}/${member} ${kind}`));
    const [read, share] = [h("small", {}), terms.number("share", "Share (%)", "", "0")];
    const element = h("details", {class: "member"},
      h("summary", {}, member, read),
      fields(terms.date("joins", "First day as a member"), terms.date("leaves", "First day no longer"),
        wide(terms.choice("owners", "Its bill or income goes to", [["", "itself"], ["equal", "the others, who own it equally"]]))),
      readingFields(reading, folder, String, NOT_OF_MEMBERS));
    list.append(h("div", {class: "member-row"}, element, fields(share)));
    members.set(member, {terms, reading, read, share});
  }

  /** Shows how the files are read under the form's terms. Gives the scenario, if they are sound. */
  async function read() {
    fill(found, quiet("Reading the files …"));
    const {first_day, last_day} = form.values();
    const overrides = overridesOf(form.values(), readingOf(common), members);
    const answer = await post("members", {file: source, overrides, first_day, last_day}).finally(() => fill(found));
    for (const [member, text] of Object.entries(answer.members ?? {})) {
      if (!members.has(member)) addMember(member);
      fill(members.get(member).read, text || "not read: see below");
    }
    adapt();
    fill(found, facts(answer.facts), messages("alert", answer.warnings), answer.problems.map(problemWithRemedy));
    return answer;
  }

  /** Where a message advises days for a scenario's membership, a button enters them. */
  function problemWithRemedy(problem) {
    const [, text, member, advice] = problem.match(MEMBERSHIP) ?? [];
    if (!members.has(member)) return messages("error", [problem]);
    const days = advice.split(", ").map((entry) => entry.split(": "));
    const enter = () => {
      for (const [key, day] of days) members.get(member).terms.set(key, day);
      return read();
    };
    return [messages("error", [text]), h("div", {class: "row"}, button(`${member} ${days.map((day) => day.join(" on ")).join(" and ")}`, enter))];
  }

  /** What was entered for the members on an earlier visit counts only once they are known. */
  async function readFirst() {
    await read();
    const hasEntries = ({terms, reading}) => Object.keys({...terms.values(), ...reading.values()}).length;
    if ([...members.values()].some(hasEntries)) await read();
  }

  async function settle() {
    await ready;
    const {scenario} = await read();
    if (!scenario) throw new Refusal(["No statement was written. Mend what is marked above."]);
    await startJob({kind: "run", file: await addScenario(scenarioName(source), scenario)});
  }

  fill(view,
    h("h2", {}, "What does each member owe?"),
    quiet("Each file is taken as one member's meter, under the file's name, so move any other out of the folder. The prices are examples, without VAT, so enter your own."),
    h("section", {class: "panel", onchange: adapt},
      group("The community",
        form.text("name", "Name on the statements", source.split("/").at(-1)),
        rule,
        form.timezone("timezone", "Time zone", LOCAL_ZONE),
        wide(form.choice("allocation", "Allocation", Object.entries(ALLOCATIONS))),
        price,
        form.number("fee", "Its fee per shared kWh", 0)),
      group("The suppliers' tariff",
        form.number("buy", "Price of a kWh drawn", 0.32),
        form.number("sell", "Paid for a kWh fed in", 0.08),
        form.number("network_fee", "Network fee on top, per kWh", 0),
        form.number("levy", "Levies on top, per kWh", 0),
        form.number("vat", "VAT (%)", 0),
        form.text("currency", "Currency", "EUR")),
      group("The period, if not all that most files cover", form.date("first_day", "First day"), form.date("last_day", "Last day"))),
    h("h2", {}, "The members"),
    quiet("Open one to say when it joins or leaves, who owns it, or how its file is to be read."),
    list,
    more("Read all files differently", quiet(NAMING_SERIES), readingFields(common, folder, String, NOT_OF_MEMBERS)),
    found,
    h("div", {class: "choices"}, h("div", {}, submit("Write the statements", settle)), h("div", {}, submit("Read the files again", read, null))));
  rule.addEventListener("change", useCountrysZone);
  if (country && !Object.hasOwn(form.kept, "country")) {
    form.set("country", country);
    useCountrysZone();
  }
  const reading = readFirst();
  const ready = reading.catch(() => {});
  await reading;
}

/** As for flexcell init --set. A member's name may hold dots, so it is never part of a dotted key. */
function overridesOf(values, common, members) {
  const byMember = (valueOf) => {
    const given = [...members].map(([member, forms]) => [member, valueOf(forms)]).filter(([, value]) => value);
    return given.length ? Object.fromEntries(given) : undefined;
  };
  const {name, timezone = "", country, allocation, buy, sell, currency} = values;
  const shares = allocation === "given" ? byMember(({terms}) => terms.values().share / 100) : allocation;
  const isStatic = allocation && allocation !== "dynamic";
  return {
    name,
    timezone,
    ...Object.fromEntries(Object.entries(common).map(([key, value]) => [`homes.0.meters.${key}`, value])),
    "homes.0.meters.files": byMember(({reading}) => filled(readingOf(reading))),
    "tariff": {
      buy,
      sell,
      currency,
      network_fee: values.network_fee ? {per_kwh: values.network_fee} : undefined,
      levy_per_kwh: values.levy || undefined,
      vat_pct: values.vat || undefined,
    },
    "community": {
      country,
      price: WITHOUT_PRICE.includes(country) ? undefined : values.price,
      fee_per_kwh: values.fee || undefined,
      ...(isStatic ? {allocation: "static", shares} : {allocation}),
      membership: byMember(({terms}) => filled({joins: terms.values().joins, leaves: terms.values().leaves})),
      owners: byMember(({terms}) => terms.values().owners),
    },
  };
}
