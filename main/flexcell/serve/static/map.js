// The feeder, with each bus at its worst phase and each line at its loading. The colours are the report's.

import {fill, h, svg} from "./dom.js";

const UNKNOWN = "#dadce0";
const MARGIN = 14;

export const legend = (entries) =>
  h("div", {class: "legend"}, entries.map(([text, color]) => h("span", {}, h("i", {style: `background: ${color}`}), text)));

const inUnit = (pu, rated) => (rated ? `${(pu * rated).toFixed(1)} V` : `${pu.toFixed(3)} pu`);

/** A line of text for each of these phases that has a value. */
const byPhase = (phases, values, at, text) =>
  [...phases].map((phase) => [phase, values["abcn".indexOf(phase)][at]])
    .filter(([phase, value]) => value != null && (phase !== "n" || value > 0))
    .map(([phase, value]) => `${phase}: ${text(value)}`);

export class FeederMap {
  constructor(map) {
    this.map = map;
    this.worst = h("p", {});
    this.picture = svg("svg", {class: "map", role: "img", "aria-label": "Map of the feeder"});
    this.element = h("section", {},
      h("h2", {}, "The feeder"),
      this.worst,
      this.picture,
      h("small", {}, "Dots are buses, by their worst phase against their own limits:"),
      legend(map.legends.of_buses),
      h("small", {}, "Lines, and squares for transformers, by their loading:"),
      legend(map.legends.of_links));
    addEventListener("resize", () => this.last && this.show(this.last));
  }

  show(snapshot) {
    const {time, state, vm_pu: voltages, phases_pu: phases, loading_pct: loadings, currents_a: currents} = (this.last = snapshot);
    if (!voltages || !this.element.isConnected) return;
    if (this.width !== this.element.clientWidth) this.#draw();
    const {of_buses: ofBuses, of_links: ofLinks} = this.map.legends;
    for (const bus of this.buses) {
      const text = (pu) => inUnit(pu, bus.rated_v);
      const lines = phases ? byPhase(bus.phases, phases, bus.at, text) : [voltages[bus.at]].filter(Boolean).map(text);
      bus.shape.setAttribute("fill", ofBuses[snapshot.bus_classes[bus.at]]?.[1] ?? UNKNOWN);
      bus.title.textContent = [bus.name, ...lines].join("\n");
    }
    for (const link of this.links) {
      const pct = loadings[link.at];
      const lines = currents ? byPhase(link.phases, currents, link.at, (amperes) => `${amperes.toFixed(1)} A`) : [];
      if (link.is_unchecked) lines.unshift("unchecked: it has no rating");
      else if (pct != null) lines.unshift(`${pct.toFixed(0)} % of ${link.rated_a} A`);
      link.shape.setAttribute("color", pct != null || link.is_unchecked ? ofLinks[snapshot.link_classes[link.row]][1] : UNKNOWN);
      link.title.textContent = [link.name, ...lines].join("\n");
    }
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
        svg("polyline", {points: way.join(" "), fill: "none", stroke: "currentColor", "stroke-width": 1 + radius / 3, "stroke-dasharray": link.is_unchecked ? "3 2" : "none"}),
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
