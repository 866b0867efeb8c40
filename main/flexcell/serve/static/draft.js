// A scenario's text that is not saved yet.

import {post} from "./api.js";

export class Draft {
  /** `holder.text` is the text, and `show` gets what each check finds. */
  constructor(file, holder, show) {
    Object.assign(this, {file, holder, show, checks: Promise.resolve()});
  }

  /** One after the other, so that each change starts from the text that the last one left. */
  check = (changes = {}) => {
    const done = this.checks.then(async () => {
      const {text} = this.holder;
      const found = await post("check", {file: this.file, text, changes});
      if (this.holder.text !== text) return;
      this.holder.text = found.text;
      this.show(found);
    });
    this.checks = done.catch(() => {});
    return done;
  };

  /** With all changes so far. */
  async text() {
    await this.checks;
    return this.holder.text;
  }
}

/** The file name for a scenario that is made from a file or a folder. A master file says nothing. */
export function scenarioName(path) {
  const [file, folder] = path.split("/").reverse();
  const stem = file.replace(/\.\w{1,7}$/, "");
  return `${(folder && /master$/i.test(stem) ? folder : stem).slice(0, 90)}.yaml`;
}

/** Adds a scenario to the served folder, and gives the name that it got. */
export const addScenario = async (name, text) => (await post("files", new Blob([text]), {name})).file;
