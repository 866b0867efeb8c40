// Shows the view that the address names, so that a reload comes back to it.

import {get} from "./api.js";
import {showDataFile} from "./datafile.js";
import {address, fill, h, messages, notice, poll, reporting} from "./dom.js";
import {showFolder} from "./folder.js";
import {hasEnded, jobTitle, showJob} from "./job.js";
import {showResult, showResults} from "./results.js";
import {showScenario} from "./scenario.js";
import {showStart} from "./start.js";
import {uploadDropped} from "./upload.js";

const VIEWS = {
  scenario: showScenario,
  file: showDataFile,
  folder: showFolder,
  job: showJob,
  results: showResults,
  result: showResult,
};

async function show() {
  const [name, query] = location.hash.slice(1).split("?");
  const view = h("div", {});
  notice();
  fill(document.querySelector("main"), view);
  scrollTo(0, 0);
  try {
    const keys = Object.fromEntries(new URLSearchParams(query));
    await (Object.hasOwn(VIEWS, name) ? VIEWS[name] : showStart)(view, keys);
  } catch (error) {
    if (!error.lines) throw error;
    view.prepend(...messages("error", error.lines));
  }
}

async function showBusy() {
  const open = (await get("jobs")).filter((job) => !hasEnded(job));
  const job = open.at(-1);
  const more = open.length > 1 ? `, and ${open.length - 1} waiting` : "";
  const link = job && h("a", {href: address("job", {id: job.id})}, `${jobTitle(job)}: ${job.status}${more}`);
  const busy = document.getElementById("busy");
  if (busy.textContent !== (link?.textContent ?? "")) fill(busy, link);
  return true;
}

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", reporting((event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  return uploadDropped(event.dataTransfer);
}));
addEventListener("click", () => notice(), {capture: true});
addEventListener("hashchange", show);
document.body.append(h("datalist", {id: "timezones"}, Intl.supportedValuesOf("timeZone").map((value) => h("option", {value}))));
show();
reporting(poll)(document.body, 2000, showBusy);
