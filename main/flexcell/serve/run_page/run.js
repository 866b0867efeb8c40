// One run of the command line, with the buttons that pause, resume and stop it.

import {get, post} from "./api.js";
import {button, fill, h, messages, poll} from "./dom.js";

const POLL_MS = 400;
const ENDED = ["finished", "stopped", "failed", "gone"];
const GONE = "The run no longer answers this page. It has ended, or another has taken its place. " +
  "Each run prints a link of its own.";

// A dashboard's link names the run that it shows.
const asked = new URLSearchParams(location.search).get("run");
let run = {status: "running", done: 0, total: 0, errors: []};

const telling = (command) => () => update(post(`run/${command}`, {}));
const pause = button("Pause", telling("pause"));
const resume = button("Resume", telling("resume"), "main");
const stop = button("Stop", telling("stop"));
const title = h("h1", {});
const status = h("span", {role: "status"});
const bar = h("progress", {"aria-label": "Progress", value: 0});
const dashboard = h("a", {}, "Its dashboard");
const notes = h("div", {});
const view = document.querySelector("main");

async function update(answer) {
  const latest = await answer.catch(() => ({...run, status: "gone", doing: ""}));
  if (ENDED.includes(run.status)) return false;
  run = latest;
  const isOther = Boolean(asked && run.run && asked !== run.run);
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
  return !ENDED.includes(run.status);
}

function statusText({status, doing, done, total}) {
  const word = status === "gone" ? "Last seen" : status[0].toUpperCase() + status.slice(1);
  const count = total && `${done.toLocaleString("en")} of ${total.toLocaleString("en")} steps`;
  return `${word}: ${doing ? `${doing} …` : count || "before the first step"}`;
}

function notesOn({status, folder, errors}, isOther) {
  if (status === "gone") return messages("alert", [GONE]);
  if (isOther) {
    return h("p", {class: "alert"}, `The dashboard shows ${asked}, which is not running here. `,
      h("a", {href: "/"}, "Go to the run that is."));
  }
  if (status === "failed") return messages("error", errors);
  if (status === "finished") return h("p", {}, `The results and the report are in ${folder}.`);
  if (status !== "stopped") return h("p", {class: "quiet"}, "A stopped run keeps its steps, and can go on later.");
  return [
    h("p", {}, "The steps so far are in ", h("code", {}, folder), ". To go on with them:"),
    h("dl", {},
      h("dt", {}, "Compose"), h("dd", {}, h("code", {}, `RESUME=${folder} docker compose up`)),
      h("dt", {}, "Otherwise"), h("dd", {}, h("code", {}, `flexcell run --resume ${folder}`))),
  ];
}

await update(get("run"));
fill(view, title, h("div", {class: "row"}, pause, resume, stop, status), bar, notes, h("p", {}, dashboard));
await poll(view, POLL_MS, () => !ENDED.includes(run.status) && update(get("run")));
