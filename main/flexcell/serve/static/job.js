// One job, while it goes and when it has ended.

import {get, keep, post, recall} from "./api.js";
import {Charts, plotly} from "./charts.js";
import {address, button, fill, go, h, messages, poll} from "./dom.js";
import {submit} from "./form.js";
import {FeederMap} from "./map.js";
import {KINDS, resultPanel} from "./results.js";

const UNITS = {capacity: "searches", connect: "feeders", plan: "plans", sweep: "variants"};
const POLL_MS = 400;
// Drawing takes a core from a run at full speed, so it gets about this share of the time.
const DRAWING_SHARE = 0.08;
const LONGEST_WAIT_MS = 2000;

export const hasEnded = (job) => ["finished", "stopped", "failed"].includes(job.status);

export const jobTitle = (job) => `${KINDS[job.kind]} of ${job.file}`;

/** `labels` are those of its form by their keys. They are kept with the form's address, for errors. */
export async function startJob(task, labels = {}) {
  const {id} = await post("jobs", task);
  keep("last job", {id, labels, origin: location.hash});
  go("job", {id});
}

export const starting = (text, form, subject, keys) =>
  submit(text, async () => startJob({...(await subject.task()), ...keys()}, form.labels));

/** A message names Python's keywords, where the user has seen the form's labels. */
const labelled = (line, labels) => line
  .replace(/reading\["(\w+)"\]/g, (_, key) => `--${key.replace("_", "-")}`)
  .replace(/^\w+(?=:)|(?<![\w./"-])[a-z]+(_[a-z]+)+(?![\w"]|\.\w)/g, (key) => (Object.hasOwn(labels, key) ? `“${labels[key]}”` : key));

export async function showJob(view, {id}) {
  let job = await get(`jobs/${id}`);
  if (["run", "compare"].includes(job.kind)) plotly(); // While the job loads its data.
  const telling = (command) => async () => showState((job = await post(`jobs/${id}`, {command})));
  const pause = button("Pause", telling("pause"));
  const resume = button("Resume", telling("resume"), "main");
  const hurry = button("Full speed", telling("hurry"));
  const stop = button("Stop", telling("stop"));
  const status = h("span", {role: "status"});
  const bar = h("progress", {"aria-label": "Progress", value: 0});
  const [notes, result, live] = [h("div", {}), h("div", {}), h("div", {})];
  const ofFile = /\.ya?ml$/i.test(job.file) ? address("scenario", {file: job.file, study: job.kind}) : address("file", {file: job.file});
  const {origin, labels} = recall("last job")?.id === id ? recall("last job") : {origin: ofFile, labels: {}};
  fill(view,
    h("h1", {}, jobTitle(job)),
    h("div", {class: "row"}, pause, resume, hurry, stop, status,
      job.kind !== "report" && h("a", {href: origin}, "Change the inputs"),
      origin.startsWith("#folder") && ofFile.startsWith("#scenario") && h("a", {href: ofFile}, "Open its scenario")),
    bar, notes, result, live);

  function showState() {
    pause.hidden = job.status !== "running" || (job.total > 0 && job.done === job.total);
    hurry.hidden = pause.hidden || !job.is_paced;
    resume.hidden = job.status !== "paused";
    stop.hidden = bar.hidden = hasEnded(job);
    stop.textContent = job.status === "stopping" ? "Stop at once" : "Stop";
    status.textContent = statusText(job);
    if (job.total) Object.assign(bar, {max: job.total, value: job.done});
    const lines = [...job.errors, ...job.notes].join("\n");
    if (lines !== notes.dataset.lines) fill(notes, messages("error", job.errors.map((line) => labelled(line, labels))), job.notes.map(note));
    notes.dataset.lines = lines;
  }

  let [frames, done, parts] = [0, 0, []];
  let drawAt = 0;
  await poll(view, POLL_MS, async () => {
    job = await get(`jobs/${id}`);
    showState();
    if (job.frames !== frames) {
      const frame = await get(`jobs/${id}/frame`);
      [frames, done, parts] = [job.frames, 0, [new Charts(frame), frame.map && new FeederMap(frame.map)].filter(Boolean)];
      fill(live, parts.map((part) => part.element));
    }
    const isDue = job.status !== "running" || job.is_paced || performance.now() > drawAt;
    if (frames && job.done !== done && isDue && !job.result) {
      done = job.done;
      const snapshot = await get(`jobs/${id}/live`);
      await plotly();
      const began = performance.now();
      if (snapshot) await Promise.all(parts.map((part) => part.show(snapshot)));
      drawAt = began + Math.min((performance.now() - began) / DRAWING_SHARE, LONGEST_WAIT_MS);
    }
    return !hasEnded(job);
  });
  if (job.result) {
    fill(result, await resultPanel(job.result));
    for (const plot of live.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
    fill(live);
  }
}

function statusText({status, doing, done, total, kind, part}) {
  if (status === "waiting") return "Waiting for the job before it.";
  const unit = UNITS[kind] ?? "steps";
  const count = total && `${done.toLocaleString("en")} of ${total.toLocaleString("en")} ${unit}`;
  const word = status[0].toUpperCase() + status.slice(1);
  if (status === "finished") return `${word}.`;
  return `${word}: ${[part, doing ? `${doing} …` : count].filter(Boolean).join(", ") || "no step was made"}`;
}

/** A note may end with the run's link in Grafana. */
function note(text) {
  const [, before, link] = text.match(/^(.*?)(https?:\/\/\S+\/d\/\S+)$/s) ?? [];
  return h("p", {class: "quiet"}, link ? [before, h("a", {href: link, target: "_blank", rel: "noopener"}, "open it")] : text);
}
