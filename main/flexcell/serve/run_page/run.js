// One run of the command line, with the buttons that pause, resume and stop it.

import {get, post, Refusal} from "./api.js";
import {button, fill, h, messages, notice, poll} from "./dom.js";

const POLL_MS = 400;
// A browser drops its requests when a container's network interface comes or goes.
const MOST_FAILURES = 3;
const ENDED = ["finished", "stopped", "failed", "gone"];
const GONE = "The run no longer answers this page. It has ended, or another has taken its place. " +
  "Each run prints a link of its own.";

// A dashboard's link names the run that it shows.
let asked = new URLSearchParams(location.search).get("run");
let run = {status: "running", done: 0, total: 0, errors: []};
let failures = 0;

const telling = (command) => async () => {
  notice();
  show(await post(`run/${command}`, {}).catch(() => {
    throw new Refusal(["The run has not answered. Try again."]);
  }));
};
const pause = button("Pause", telling("pause"));
const resume = button("Resume", telling("resume"), "main");
const stop = button("Stop", telling("stop"));
const title = h("h1", {});
const status = h("span", {role: "status"});
const bar = h("progress", {"aria-label": "Progress", value: 0});
const dashboard = h("a", {target: "_blank"}, "Its dashboard");
const notes = h("div", {});
const view = document.querySelector("main");

async function look() {
  const latest = await get("run").catch(() => null);
  failures = latest ? 0 : failures + 1;
  show(latest ?? (failures < MOST_FAILURES ? run : {...run, status: "gone", doing: ""}));
  return !ENDED.includes(run.status);
}

function show(latest) {
  if (ENDED.includes(run.status)) return;
  run = latest;
  asked ??= run.run;
  const isOther = Boolean(run.run && asked !== run.run);
  const isOpen = !isOther && ["running", "pausing", "paused"].includes(run.status);
  title.textContent = run.run ?? "A run";
  pause.hidden = !isOpen || run.status !== "running";
  resume.hidden = !isOpen || run.status === "running";
  stop.hidden = !isOpen;
  status.textContent = statusText(run);
  if (run.total) Object.assign(bar, {max: run.total, value: run.done});
  dashboard.hidden = !run.dashboard || !run.done;
  if (run.dashboard) dashboard.href = run.dashboard;
  if (notes.dataset.about !== `${run.status} ${run.run}`) fill(notes, notesOn(run, isOther));
  notes.dataset.about = `${run.status} ${run.run}`;
}

function statusText({status, doing, done, total}) {
  const word = status === "gone" ? "Last seen" : status[0].toUpperCase() + status.slice(1);
  const count = total && `${done.toLocaleString("en")} of ${total.toLocaleString("en")} steps`;
  return `${word}: ${doing ? `${doing} …` : count || "before the first step"}`;
}

function notesOn({status, folder, errors}, isOther) {
  if (status === "gone") return messages("alert", [GONE]);
  if (isOther) {
    return h("p", {class: "alert"}, `This page was opened for ${asked}, which is not running here. `,
      h("a", {href: "/"}, "Go to the run that is."));
  }
  if (status === "failed") return messages("error", errors);
  if (status === "finished") return h("p", {}, `The results and the report are in ${folder}.`);
  if (status !== "stopped") return h("p", {class: "quiet"}, "A stopped run keeps its steps, and can go on later.");
  return [
    h("p", {}, "The run folder has the steps so far. To go on with them under Compose:"),
    h("p", {}, h("code", {}, `RESUME=${folder} docker compose up`)),
    h("p", {}, "Without Compose:"),
    h("p", {}, h("code", {}, `flexcell run --resume ${folder}`)),
  ];
}

await look();
fill(view, title, h("div", {class: "row"}, pause, resume, stop, status), bar, notes, h("p", {}, dashboard));
await poll(view, POLL_MS, () => !ENDED.includes(run.status) && look());
