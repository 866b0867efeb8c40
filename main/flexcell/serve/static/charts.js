// Power and charge over time, as far as the run has come.

import {fill, h} from "./dom.js";
import {legend} from "./map.js";

const POWERS = {
  load_kw: ["Load", "#9aa0a6"],
  pv_kw: ["PV", "#e69f00"],
  car_kw: ["Cars", "#cc79a7"],
  heat_pump_kw: ["Heat pumps", "#d55e00"],
  battery_kw: ["Batteries", "#009e73"],
  net_kw: ["Net", "#0072b2"],
};
const CHARTS = [
  {title: "Power", note: "Of all together. Net power is positive when drawn, and a battery's when it charges.", unit: "kW", lines: POWERS},
  {title: "State of charge", note: "Of all batteries together.", unit: "%", lines: {soc_pct: ["Charge", "#009e73"]}, range: [-2, 102]},
];

let loading;

/** Plotly is large, and only this view needs it. */
export const plotly = () => (loading ??= new Promise((onload) => document.head.append(h("script", {src: "/static/plotly.js", onload}))));

export class Charts {
  constructor(frame) {
    this.frame = frame;
    this.element = h("div", {class: "columns"});
  }

  async show({series}) {
    if (!this.element.isConnected) return;
    this.charts ??= this.#made(series);
    for (const {plot, names, lines, unit, range} of this.charts) {
      const data = names.map((name) => ({
        ...this.#points(...series[name]),
        name: lines[name][0],
        mode: "lines",
        line: {color: lines[name][1], width: name === names.at(-1) ? 2 : 1.2, shape: "hv"},
      }));
      const layout = {
        margin: {l: 48, r: 8, t: 8, b: 42},
        showlegend: false,
        hovermode: "x unified",
        dragmode: false,
        xaxis: {type: "date", range: [this.frame.times[0], this.frame.end]},
        yaxis: {title: {text: unit}, range, hoverformat: ".1f"},
      };
      await Plotly.react(plot, data, layout, {responsive: true, displayModeBar: false});
    }
  }

  #made(series) {
    const charts = CHARTS
      .map((chart) => ({...chart, names: Object.keys(chart.lines).filter((name) => name in series), plot: h("div", {class: "chart"})}))
      .filter(({names}) => names.length);
    fill(this.element, charts.map(({title, note, names, lines, plot}) =>
      h("section", {}, h("h2", {}, title), h("small", {}, note), legend(names.map((name) => lines[name])), plot)));
    return charts;
  }

  /** A bin of several steps is drawn from its lowest value to its highest, so no peak is lost. */
  #points(lowest, highest) {
    const times = this.frame.times.slice(0, lowest.length);
    if (this.frame.steps_each === 1) return {x: times, y: lowest};
    return {x: times.flatMap((time) => [time, time]), y: lowest.flatMap((low, at) => [low, highest[at]])};
  }
}
