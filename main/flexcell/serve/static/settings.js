// A scenario's common keys as fields. The server lists them, and writes each change into the text.

import {button, fill, h} from "./dom.js";
import {fields} from "./form.js";
import {strategyText} from "./studies.js";

export class Settings {
  constructor(change) {
    this.change = change;
    this.element = h("fieldset", {});
    this.inputs = new Map();
    this.fields = new Map();
  }

  /** Without groups the text is no YAML. A field in which the user is typing is left alone. */
  show(groups, problems) {
    this.element.disabled = !groups;
    if (!groups) return;
    const shape = JSON.stringify(groups, (key, value) => (["value", "if_empty"].includes(key) ? undefined : value));
    const isNew = shape !== this.shape;
    if (isNew) {
      this.shape = shape;
      this.inputs.clear();
      fill(this.element, groups.map((group) =>
        h("fieldset", {class: `level-${group.level}`},
          h("legend", {}, group.title),
          group.note && h("small", {}, group.note),
          fields(group.fields.map((field) => this.#control(field))))));
    }
    for (const old of this.element.querySelectorAll(".error")) old.remove();
    for (const field of groups.flatMap((group) => group.fields).filter(({key}) => key)) {
      const input = this.inputs.get(field.key);
      this.fields.set(field.key, field);
      const problem = problems.find(({text}) => text.startsWith(field.key) && " .".includes(text[field.key.length]));
      input.setAttribute("aria-invalid", Boolean(problem));
      if (problem) input.closest(".fields").append(h("p", {class: "error"}, problem.text.replace(/Use a section .*/, field.advice ?? "$&")));
      if (field.kind === "switch") input.checked = field.value;
      else if (isNew || input !== document.activeElement) write(input, field);
    }
  }

  #control(field) {
    if (field.kind === "button") return button(field.label, () => this.change(field.changes));
    const onchange = () => this.change(changesOf(input, this.fields.get(field.key)));
    const type = field.kind === "switch" ? "checkbox" : "text";
    const list = field.kind === "timezone" && "timezones";
    const input = field.choices || field.options ? h("select", {onchange}) : h("input", {type, list, placeholder: field.placeholder, onchange});
    input.name = field.key;
    this.inputs.set(field.key, input);
    if (field.kind === "switch") return h("label", {class: field.is_wide ? "switch wide" : "switch"}, input, field.label);
    return h("label", {class: field.is_wide && "wide"}, field.label, input);
  }
}

const numberOr = (text, factor = 1) => {
  // A comma before three digits may group thousands, so it is left for the scenario to refuse.
  const number = Number(text.replace(/,(?!\d{3}$)/, "."));
  return text.trim() && Number.isFinite(number) ? Number((number * factor).toPrecision(12)) : text;
};

function write(input, {key, kind, value, options, choices = options && Object.keys(options), unset}) {
  const words = key === "control.strategy" ? strategyText : (name) => name || unset;
  if (choices) fill(input, [...new Set([...choices, value])].map((name) => h("option", {value: name}, words(name))));
  input.value = kind === "percent" ? numberOr(value, 100) : value;
}

/** What is no list of years with percentages stays text, for the scenario to refuse. */
function sharesOf(text) {
  const pairs = text.split(/[,;] *(?=\d{4}\b)/).map((pair) => pair.match(/^(\d{4}) *: *([\d.,]+) *%? *$/));
  return pairs.every(Boolean) ? Object.fromEntries(pairs.map(([, year, percent]) => [year, numberOr(percent, 0.01)])) : text;
}

function changesOf(input, field) {
  if (field.options) return field.options[input.value] ?? {};
  return (!input.value.trim() && field.if_empty) || {[field.key]: read(input, field)};
}

function read(input, {kind}) {
  const text = input.value.trim();
  if (kind === "switch") return input.checked;
  if (kind === "percent") return numberOr(text.replace(/ *%$/, ""), 0.01);
  if (kind === "choice") return text || null;
  if (kind === "list") return text ? text.split(/[,; ]+/).map((part) => numberOr(part)) : null;
  if (kind === "shares") return sharesOf(text);
  if (kind !== "number") return text;
  const ends = text.split(/ +to +/);
  return ends.length === 2 ? {between: ends.map((end) => numberOr(end))} : numberOr(text);
}
