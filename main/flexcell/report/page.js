// A table that is too wide wraps its text. If that is not enough, each row becomes a block.
function fitTables() {
  for (const box of document.querySelectorAll(".wide")) {
    // Long texts do not bear narrow columns.
    const tighter = box.querySelector("td.long") ? [] : ["tight tighter"];
    for (const form of ["", "tight", ...tighter, "stacked"]) {
      box.firstElementChild.className = form;
      if (box.scrollWidth <= box.clientWidth) break;
    }
  }
}

const SYMBOLS = {
  square: "■", cross: "✚", diamond: "◆", pentagon: "⬟", "pentagon-open": "⬠", "circle-open": "○",
  star: "★", "triangle-up": "▲", "triangle-down": "▼",
};
const BORDERS = {dot: "dotted", dash: "dashed"};

function swatch(trace) {
  const mark = document.createElement("i");
  if (trace.type === "bar" || trace.stackgroup) {
    mark.style.borderTop = `.75rem solid ${trace.fillcolor ?? trace.marker.color}`;
  } else if (trace.mode?.includes("lines")) {
    mark.style.borderTop = `3px ${BORDERS[trace.line?.dash] ?? "solid"} ${trace.line?.color}`;
  } else {
    mark.textContent = SYMBOLS[trace.marker?.symbol] ?? "●";
    mark.style.color = trace.marker?.color;
  }
  return mark;
}

// Plotly's legend lies inside the figure, where it covers the plot once it needs several rows.
// This one is text of the page. A click hides or shows its entry.
function fillLegend(legend, chart, data) {
  const listed = data.filter(trace => trace.showlegend !== false && trace.name);
  for (const trace of listed.sort((a, b) => (a.legendrank ?? 1000) - (b.legendrank ?? 1000))) {
    const isOwn = other => other === trace || (trace.legendgroup && other.legendgroup === trace.legendgroup);
    const own = data.flatMap((other, index) => isOwn(other) ? [index] : []);
    const name = trace.name.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
    const button = legend.appendChild(document.createElement("button"));
    button.append(swatch(trace), name);
    button.setAttribute("aria-pressed", true);
    button.onclick = () => {
      const visible = button.getAttribute("aria-pressed") === "false";
      button.setAttribute("aria-pressed", visible);
      Plotly.restyle(chart, {visible}, own);
    };
  }
}

function draw(chart) {
  const {data, layout} = JSON.parse(chart.firstChild.textContent);
  const {showlegend} = layout;
  if (showlegend) fillLegend(chart.previousElementSibling, chart, data);
  if (chart.classList.contains("map")) {
    // On a narrow page, markers of full size would hide the lines.
    const scale = Math.min(1, Math.max(0.5, chart.clientWidth / 900));
    for (const {marker} of data.filter(trace => trace.marker)) {
      marker.size = Math.max(2, marker.size * scale);
      marker.standoff &&= marker.standoff * scale;
    }
    if (layout.yaxis.scaleanchor) layout.height = Math.round(layout.height * scale);
  }
  // A finger on a chart scrolls the page, until the zoom button is pressed.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  const save = {
    name: "Save as a picture",
    icon: Plotly.Icons.camera,
    click: () => Plotly.downloadImage(
      {data: chart.data, layout: {...chart.layout, showlegend}},
      {format: "png", filename: "flexcell", width: 1000, height: layout.height + 40, scale: 2},
    ),
  };
  const modeBarButtons = [[save, "zoom2d", "pan2d", "resetScale2d"]];
  chart.style.height = `${layout.height}px`;
  Plotly.newPlot(chart, data, {...layout, showlegend: false}, {responsive: true, displaylogo: false, modeBarButtons});
}

// The page holds each file packed, as a large grid's would double its size.
async function offer(link) {
  const bytes = Uint8Array.from(atob(link.dataset.gzip), letter => letter.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const headers = {"Content-Type": "application/geo+json"};
  link.href = URL.createObjectURL(await new Response(unpacked, {headers}).blob());
}

fitTables();
addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true);
document.querySelectorAll("a[data-gzip]").forEach(offer);
document.querySelectorAll(".chart, .map").forEach(draw);
