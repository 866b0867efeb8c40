// Past runs and studies, with their reports and tables.

import {get, post} from "./api.js";
import {address, button, fill, go, h, links, messages, quiet} from "./dom.js";

export const KINDS = {
  run: "Run",
  compare: "Comparison",
  sweep: "Sweep",
  capacity: "Hosting capacity",
  connect: "Headroom",
  plan: "Plan",
  size: "Sizing",
  report: "Report",
};

const DOWNLOADS = {"statements.xlsx": "Download the workbook", "grid.geojson": "Download the map as GeoJSON"};
const MOST_SHOWN = 12;
const ROWS = 100;
const count = (number) => Number(number).toLocaleString("en");

export async function showResults(view) {
  const [jobs, results] = await Promise.all([get("jobs"), get("results")]);
  const items = [
    ...jobs.filter((job) => !job.result).map((job) => [address("job", {id: job.id}), `${KINDS[job.kind]} of ${job.file}`, job.status]),
    ...results.map((result) => [address("result", {name: result.name}), result.answer ?? KINDS[result.kind], describe(result)]),
  ];
  fill(view, h("h1", {}, "Results"), links(items) || quiet("Nothing has run in this folder yet."));
}

function describe(result) {
  const time = new Date(1000 * result.changed_s).toLocaleString([], {dateStyle: "medium", timeStyle: "short"});
  return [KINDS[result.kind], time, cutShort(result), result.name].filter(Boolean).join(" · ");
}

const cutShort = ({status, steps, steps_planned: planned}) =>
  status && status !== "finished" && `${status === "interrupted" ? "stopped" : status} at ${count(steps)} of ${count(planned)} steps`;

export async function showResult(view, {name}) {
  fill(view, h("h1", {}, name), await resultPanel(name));
}

/** The answer with what can be handed over, and then the report or one of the tables. */
export async function resultPanel(name) {
  const result = await get("result", {name});
  const content = h("div", {});
  const tables = Object.keys(result.tables);
  const choice = h("select", {"aria-label": "Show", onchange: () => (choice.value ? showTable(choice.value, 0) : showReport())},
    h("option", {value: ""}, "The report"),
    tables.map((table) => h("option", {value: table}, `Table: ${table}`)));
  const extra = h("span", {class: "row"});

  function showReport() {
    fill(extra);
    fill(content, result.has_report
      ? h("iframe", {src: result.report, title: "The report", sandbox: "allow-scripts allow-downloads"})
      : [
        h("p", {}, result.kind === "sweep" ? "A sweep has charts only if it has finished, and if a key has several numbers." : "There is no report yet."),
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

  if (result.kind === "sweep" && !result.has_report) await showTable((choice.value = "sweep"), 0);
  else showReport();
  return [
    messages("error", result.error && [result.error]),
    result.has_report && answerPanel(result),
    h("div", {class: "row"}, choice, extra),
    content,
    quiet(describe(result)),
  ];
}

const inNewTab = (href, text, kind) => h("a", {href, target: "_blank", rel: "noopener", class: kind}, text);

function answerPanel(result) {
  const {name, kind, answer, report, files, statements, has_scenario: hasScenario} = result;
  const downloads = Object.entries(DOWNLOADS).filter(([file]) => file in files);
  const pages = Object.entries(statements);
  return h("section", {class: "panel"},
    h("p", {class: "answer"}, answer),
    cutShort(result) && messages("alert", [`That is for a part of the period only: ${cutShort(result)}.`]),
    h("div", {class: "row spaced"},
      inNewTab(report, "Open the report", "button main"),
      downloads.map(([file, text]) => h("a", {href: files[file], download: file}, text)),
      kind === "size" && hasScenario && h("a", {href: address("scenario", {file: `${name}/scenario.yaml`})}, "Open its scenario")),
    pages.length > 0 && h("details", {open: pages.length <= MOST_SHOWN},
      h("summary", {}, "Each member's statement"),
      h("div", {class: "row spaced"}, pages.map(([member, file]) => inNewTab(files[file], member)))));
}
