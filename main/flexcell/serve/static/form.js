// A form whose entries outlast a reload.

import {keep, recall} from "./api.js";
import {button, fill, h, messages} from "./dom.js";

export class Form {
  constructor(name) {
    this.name = name;
    this.kept = recall(name) ?? {};
    this.inputs = new Map();
  }

  text(key, label, initial = "", placeholder = "") {
    return this.#labelled(key, label, h("input", {placeholder}), initial);
  }

  number(key, label, initial = "", placeholder = "") {
    const input = h("input", {type: "number", step: "any", placeholder});
    return this.#labelled(key, label, input, initial);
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

  /** Those that are filled in. */
  values() {
    const valueOf = (input) =>
      input.type === "checkbox" ? input.checked : input.type === "number" ? Number(input.value) : input.value.trim();
    const filled = [...this.inputs].filter(([, input]) => input.value.trim());
    return Object.fromEntries(filled.map(([key, input]) => [key, valueOf(input)]));
  }

  #labelled(key, label, input, initial) {
    input.value = this.kept[key] ?? initial;
    input.addEventListener("input", () => this.#keep(key, input.value));
    this.inputs.set(key, input);
    return h("label", {}, label, input);
  }

  #keep(key, value) {
    this.kept[key] = value;
    keep(this.name, this.kept);
  }
}

export const fields = (...labels) => h("div", {class: "fields"}, labels);

export const more = (title, ...children) => h("details", {}, h("summary", {}, title), children);

/** A button that cannot be pressed twice at once, and shows a refusal beside itself. */
export function submit(text, action) {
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
  }, "main");
  return [errors, h("div", {class: "row"}, start)];
}
