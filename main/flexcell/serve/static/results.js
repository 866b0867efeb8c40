// Past runs and studies, with their reports and tables.

import {get, post} from "./api.js";
import {address, button, fill, go, h, messages} from "./dom.js";

export const KINDS = {
  run: "Run",
  compare: "Comparison",
  capacity: "Hosting capacity",
  connect: "Headroom",
  plan: "Plan",
  size: "Battery sizing",
  report: "Report",
};

const ROWS = 100;
const count = (number) => Number(number).toLocaleString("en");

export async function showResults(view) {
  const [jobs, results] = await Promise.all([get("jobs"), get("results")]);
  const item = (href, title, about) => h("li", {}, h("a", {href}, title), h("small", {}, about));
  const others = jobs.filter((job) => !job.result);
  fill(view,
    h("h1", {}, "Results"),
    h("ul", {class: "list"},
      others.map((job) => item(address("job", {id: job.id}), `${KINDS[job.kind]} of ${job.file}`, job.status)),
      results.map((result) => item(address("result", {name: result.name}), result.name, describe(result)))),
    !others.length && !results.length && h("p", {class: "quiet"}, "Nothing has run in this folder yet."));
}

function describe({kind, changed_s: changedS, status, steps, steps_planned: planned}) {
  const time = new Date(1000 * changedS).toLocaleString([], {dateStyle: "medium", timeStyle: "short"});
  const word = status === "interrupted" ? "stopped" : status;
  const ending = status && status !== "finished" && `${word} at ${count(steps)} of ${count(planned)} steps`;
  return [KINDS[kind], time, ending].filter(Boolean).join(" · ");
}

export async function showResult(view, {name}) {
  fill(view, h("h1", {}, name), await resultPanel(name));
}

/** The report, or one of the tables. */
export async function resultPanel(name) {
  const result = await get("result", {name});
  const content = h("div", {});
  const tables = Object.keys(result.tables);
  const choice = h("select", {"aria-label": "Show", onchange: () => (choice.value ? showTable(choice.value, 0) : showReport())},
    h("option", {value: ""}, "The report"),
    tables.map((table) => h("option", {value: table}, `Table: ${table}`)));
  const extra = h("span", {class: "row"});

  function showReport() {
    fill(extra, result.has_report && h("a", {href: result.report, target: "_blank", rel: "noopener"}, "Open in a new tab"));
    fill(content, result.has_report
      ? h("iframe", {src: result.report, title: "The report", sandbox: "allow-scripts allow-downloads"})
      : [
        h("p", {}, "There is no report yet."),
        result.steps > 0 && result.status !== "running"
          && button("Write the report", async () => go("job", {id: (await post("jobs", {kind: "report", file: name})).id}), "main"),
      ]);
  }

  async function showTable(table, first) {
    const {columns, rows, total} = await get("table", {name, table, first});
    const turn = (text, to) => Object.assign(button(text, () => showTable(table, to)), {disabled: to < 0 || to >= total});
    fill(extra, h("a", {href: result.tables[table], download: `${table.replaceAll("/", "-")}.csv`}, "Download as CSV"));
    fill(content,
      h("div", {class: "row"},
        total > ROWS && [turn("Back", first - ROWS), turn("Next", first + ROWS)],
        h("small", {}, total ? `Rows ${count(first + 1)} to ${count(first + rows.length)} of ${count(total)}, in ${columns.length} columns. Times are in UTC.` : "It has no rows.")),
      h("div", {class: "scrolling", tabindex: 0}, h("table", {},
        h("tr", {}, columns.map((column) => h("th", {}, column))),
        rows.map((row) => h("tr", {}, row.map((cell) => h("td", {}, cell)))))));
  }

  showReport();
  return [
    messages("error", result.error && [result.error]),
    h("div", {class: "row"}, choice, extra),
    content,
    h("p", {class: "quiet"}, `${describe(result)} · in the folder ${name}`),
  ];
}
