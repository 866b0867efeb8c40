// A form whose entries outlast a reload.

import {keep, recall, Refusal} from "./api.js";
import {button, fill, h, messages} from "./dom.js";

export const LOCAL_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export class Form {
  constructor(name) {
    this.name = name;
    this.kept = recall(name) ?? {};
    this.inputs = new Map();
    this.labels = {};
  }

  text(key, label, initial = "", placeholder = "") {
    return this.#labelled(key, label, h("input", {placeholder}), initial);
  }

  number(key, label, initial = "", placeholder = "") {
    const input = h("input", {type: "number", step: "any", placeholder});
    return this.#labelled(key, label, input, initial);
  }

  /** `list` is the id of its suggestions. */
  suggesting(key, label, list, initial = "", placeholder = "") {
    return this.#labelled(key, label, h("input", {list, placeholder, autocapitalize: "off"}), initial);
  }

  timezone(key, label, initial, placeholder) {
    return wide(this.suggesting(key, label, "timezones", initial, placeholder));
  }

  date(key, label) {
    return this.#labelled(key, label, h("input", {type: "date"}), "");
  }

  time(key, label, initial) {
    return this.#labelled(key, label, h("input", {type: "time"}), initial);
  }

  /** `choices` are pairs of a value and its words. The first is chosen. */
  choice(key, label, choices) {
    const select = h("select", {}, choices.map(([value, text]) => h("option", {value}, text)));
    const element = this.#labelled(key, label, select, choices[0][0]);
    if (select.selectedIndex < 0) select.selectedIndex = 0;
    return element;
  }

  box(key, label, initial = false) {
    const input = h("input", {type: "checkbox", oninput: () => this.#keep(key, input.checked)});
    input.checked = this.kept[key] ?? initial;
    this.inputs.set(key, input);
    return h("label", {class: "switch"}, input, label);
  }

  set(key, value) {
    this.inputs.get(key).value = value;
    this.#keep(key, value);
  }

  /** Those that are filled in. A browser gives what is no number or date as empty, so that is refused. */
  values() {
    const faulty = [...this.inputs].filter(([, input]) => input.validity.badInput);
    if (faulty.length) throw new Refusal(faulty.map(([key, {type}]) => `${this.labels[key].textContent ?? this.labels[key]}: is no ${type}. Correct it, or clear it.`));
    const valueOf = (input) =>
      input.type === "checkbox" ? input.checked : input.type === "number" ? Number(input.value) : input.value.trim();
    const given = [...this.inputs].filter(([, input]) => input.value.trim());
    return Object.fromEntries(given.map(([key, input]) => [key, valueOf(input)]));
  }

  #labelled(key, label, input, initial) {
    input.value = this.kept[key] ?? initial;
    input.addEventListener("input", () => this.#keep(key, input.value));
    this.inputs.set(key, input);
    this.labels[key] = label;
    return h("label", {}, label, input);
  }

  #keep(key, value) {
    this.kept[key] = value;
    keep(this.name, this.kept);
  }
}

export const fields = (...labels) => h("div", {class: "fields"}, labels);

export function wide(label) {
  label.classList.add("wide");
  return label;
}

export const group = (title, ...labels) => h("fieldset", {}, h("legend", {}, title), fields(labels));

/** The object, if it has any value. */
export const filled = (object) => (Object.values(object).some((value) => value !== undefined) ? object : undefined);

export const more = (title, ...children) => h("details", {}, h("summary", {}, title), children);

/** A button that cannot be pressed twice at once, and shows a refusal beside itself. */
export function submit(text, action, kind = "main") {
  const errors = h("div", {role: "alert"});
  const start = button(text, async () => {
    start.disabled = true;
    fill(errors);
    try {
      await action();
    } catch (error) {
      if (!error.lines) throw error;
      fill(errors, messages("error", error.lines));
    } finally {
      start.disabled = false;
    }
  }, kind);
  return [errors, h("div", {class: "row"}, start)];
}
