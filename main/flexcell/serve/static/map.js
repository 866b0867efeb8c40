// The feeder, with each bus at its voltage and each line at its loading. The colours are the report's.

import {fill, h, svg} from "./dom.js";

const VOLTAGE_COLORS = ["#2a2a9c", "#56b4e9", "#5f6368", "#f0c020", "#c62828"];
const LOADING_COLORS = ["#9aa0a6", "#f0c020", "#ee7f1a", "#c62828"];
const UNKNOWN = "#dadce0";
const MARGIN = 14;

export const legend = (entries) =>
  h("div", {class: "legend"}, entries.map(([text, color]) => h("span", {}, h("i", {style: `background: ${color}`}), text)));

const short = (number) => Number(number.toPrecision(4));

const classOf = (value, edges) => edges.filter((edge) => value > edge).length;

export class FeederMap {
  constructor(map) {
    const {vm_min_pu: low, vm_max_pu: high, loading_pct: most} = map.limits;
    this.map = map;
    this.voltages = [low, (3 * low + high) / 4, (low + 3 * high) / 4, high].map(short);
    this.loadings = [0.5 * most, 0.8 * most, most].map(short);
    const voltages = this.voltages.slice(1).map((edge, at) => `${this.voltages[at]} to ${edge} pu`);
    const loadings = this.loadings.map((edge) => `up to ${edge} %`);
    this.worst = h("p", {});
    this.picture = svg("svg", {class: "map", role: "img", "aria-label": "Map of the feeder"});
    this.element = h("section", {},
      h("h2", {}, "The feeder"),
      this.worst,
      this.picture,
      h("small", {}, "Dots are buses, by their voltage:"),
      legend([`below ${low} pu`, ...voltages, `above ${high} pu`].map((text, at) => [text, VOLTAGE_COLORS[at]])),
      h("small", {}, "Lines, and squares for transformers, by their loading:"),
      legend([...loadings, `over ${most} %`].map((text, at) => [text, LOADING_COLORS[at]])));
    addEventListener("resize", () => this.last && this.show(this.last));
  }

  show(snapshot) {
    const {time, vm_pu: voltages, loading_pct: loadings} = (this.last = snapshot);
    if (!voltages || !this.element.isConnected) return;
    if (this.width !== this.element.clientWidth) this.#draw();
    for (const {at, name, shape, title} of this.buses) {
      const pu = voltages[at];
      shape.setAttribute("fill", pu == null ? UNKNOWN : VOLTAGE_COLORS[classOf(pu, this.voltages)]);
      title.textContent = pu == null ? name : `${name}: ${pu.toFixed(3)} pu`;
    }
    for (const {at, name, shape, title} of this.links) {
      const pct = loadings[at];
      shape.setAttribute("color", pct == null ? UNKNOWN : LOADING_COLORS[classOf(pct, this.loadings)]);
      title.textContent = pct == null ? name : `${name}: ${pct.toFixed(0)} %`;
    }
    const known = voltages.filter((pu) => pu != null);
    const range = [Math.min(...known), Math.max(...known)].map((pu) => pu.toFixed(3)).join(" to ");
    const state = known.length ? `${range} pu, and loadings of up to ${Math.max(0, ...loadings).toFixed(0)} %` : "the power flow has no solution";
    this.worst.textContent = `At ${time.slice(0, 16)}: ${state}.`;
  }

  #draw() {
    const {buses, links, is_tree: isTree} = this.map;
    const [[left, wide], [bottom, tall]] = [0, 1].map((axis) => {
      const values = buses.map(({place}) => place[axis]);
      return [Math.min(...values), Math.max(...values) - Math.min(...values) || 1];
    });
    this.width = this.element.clientWidth;
    const room = this.width - 2 * MARGIN;
    const yScale = Math.min(isTree ? 22 : room / wide, 440 / tall);
    const xScale = isTree ? room / wide : yScale;
    const inset = MARGIN + (room - xScale * wide) / 2;
    const point = ([x, y]) => [inset + xScale * (x - left), MARGIN + yScale * (bottom + tall - y)];
    const gaps = links.map(({way}) => Math.hypot(...[0, 1].map((axis) => point(way[0])[axis] - point(way[2])[axis])));
    const radius = Math.min(5, Math.max(1.5, 0.22 * gaps.sort((a, b) => a - b)[gaps.length >> 1]));
    const titled = (own, tag, attributes, ...children) => {
      const title = svg("title", {});
      return {...own, title, shape: svg(tag, attributes, title, children)};
    };
    this.links = links.map((link) => {
      const way = link.way.map(point);
      const [x, y] = [0, 1].map((axis) => (way[1][axis] + way[2][axis]) / 2 - 7);
      return titled(link, "g", {},
        svg("polyline", {points: way.join(" "), fill: "none", stroke: "currentColor", "stroke-width": 1 + radius / 3}),
        link.is_trafo && svg("rect", {x, y, width: 14, height: 14, fill: "currentColor"}));
    });
    this.buses = buses.map((bus) => {
      const [cx, cy] = point(bus.place);
      return titled(bus, "circle", {cx, cy, r: radius});
    });
    this.picture.setAttribute("viewBox", `0 0 ${this.width} ${yScale * tall + 2 * MARGIN}`);
    fill(this.picture, [...this.links, ...this.buses].map(({shape}) => shape));
  }
}
