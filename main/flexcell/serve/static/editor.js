// A text area with line numbers, of which those with a fault are marked.

import {fill, h} from "./dom.js";

export class Editor {
  constructor(oninput) {
    this.faults = new Map();
    this.gutter = h("div", {class: "gutter", "aria-hidden": "true"});
    this.area = h("textarea", {
      "aria-label": "The scenario's text",
      spellcheck: "false",
      autocapitalize: "off",
      wrap: "off",
      oninput: () => {
        this.#number();
        oninput();
      },
      onscroll: () => (this.gutter.scrollTop = this.area.scrollTop),
    });
    this.element = h("div", {class: "editor"}, this.gutter, this.area);
  }

  get text() {
    return this.area.value;
  }

  set text(text) {
    if (text !== this.text) this.area.value = text;
    this.#number();
  }

  mark(problems) {
    this.faults = new Map(problems.map(({line, text}) => [line, text]));
    this.#number();
  }

  select(line) {
    const lines = this.text.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, own) => sum + own.length + 1, 0);
    this.area.focus();
    this.area.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    this.area.scrollTop = ((line - 4) / lines.length) * this.area.scrollHeight;
  }

  #number() {
    const numbers = document.createDocumentFragment();
    for (let line = 1, last = this.text.split("\n").length; line <= last; line++) {
      numbers.append(h("div", {class: this.faults.has(line) && "faulty", title: this.faults.get(line)}, line));
    }
    fill(this.gutter, numbers);
    this.gutter.scrollTop = this.area.scrollTop;
  }
}
