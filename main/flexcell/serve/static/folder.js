// A folder, by what it holds: scenarios, one feeder, many feeders, or the members' meter files.

import {get, post} from "./api.js";
import {showDataFile} from "./datafile.js";
import {address, button, fill, h, links, messages, quiet} from "./dom.js";
import {feederForm} from "./feeder.js";
import {more} from "./form.js";
import {showMembers} from "./members.js";

const MOST_TRIED = 3;

export async function showFolder(view, {name, country}) {
  fill(view, h("h1", {}, name), quiet("Looking at its files …"));
  const [folder, found] = await Promise.all([get("folder"), post("inspect", {file: name})]);
  const {grids = [], files = [], scenarios = [], warnings, problems} = found;
  const list = (target, names) => links(names.map((file) => [address(target, {file}), file]));
  const body = h("div", {});
  const members = () => showMembers(body, folder, name, country);
  const only = !problems.length && !scenarios.length && (grids.length ? grids : files);
  if (only.length === 1) {
    fill(view, messages("alert", warnings), body);
    return showDataFile(body, {file: only[0]});
  }
  fill(view,
    h("h1", {}, name),
    messages("error", problems),
    messages("alert", warnings),
    scenarios.length > 0 && [h("h2", {}, "Its scenarios"), list("scenario", scenarios)],
    grids.length > 0 && more(grids.length > 1 ? `Its ${grids.length} feeders. Open one to ask it alone` : "Its feeder", list("file", grids)),
    body);
  if (problems.length || grids.length === 1) return;
  if (grids.length) {
    fill(body, quiet("Reading the first feeder …"));
    fill(body, await ranking(folder, name, grids));
  } else if (!files.length) {
    fill(body, !scenarios.length && quiet("It has no grid at any depth, and no data file at its top. Drop the folder that holds the files."));
  } else if (scenarios.length) {
    fill(body, h("h2", {}, "Its data"), list("file", files), h("div", {class: "row"}, button("Settle them as a community's meter files", members)));
  } else {
    body.before(more("If these are no members' meter files, open one", list("file", files)));
    await members();
  }
}

/** The first feeder that can be read proposes the scenario for all. */
async function ranking(folder, name, grids) {
  const faults = [];
  for (const file of grids.slice(0, MOST_TRIED)) {
    const {scenario, problems} = await post("inspect", {file});
    if (scenario) return [messages("alert", faults), await feederForm(folder, name, scenario, true)];
    faults.push(...problems);
  }
  return messages("error", faults);
}
