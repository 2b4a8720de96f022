// Drawing a chart: its style, its clock, and a scale that a spike does not flatten.

const page = JSON.parse(document.getElementById("data").textContent);
const byId = id => document.getElementById(id);
const HOUR = 3600e3, BLUE = "#0072b2", ORANGE = "#e69f00", GREY = "#6c757d", RED = "#c1121f";

// Plotly reads its labels as HTML.
const asText = name => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const number = value => (value + 0).toLocaleString("en-US", {minimumFractionDigits: 2, maximumFractionDigits: 2});
const dollars = value => `${value <= -0.005 ? "-" : ""}$${number(Math.abs(value))}`;
const largest = values => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = values => values.reduce((a, b) => Math.min(a, b), Infinity);
const total = values => values.reduce((a, b) => a + b, 0);

// One value for each step of so many hours.
function steps(name, values, hours, color, dash = "solid") {
  const y = [...values, values.at(-1)];
  return {type: "scatter", mode: "lines", name, x: y.map((_, k) => k * hours), y, line: {color, dash, shape: "hv", width: 1.8}};
}

function overTime(unit, more) {
  return {xaxis: {}, yaxis: {title: {text: unit}}, meta: {is_timed: true}, showlegend: true, ...more};
}

function wallTime(clock, hours) {
  return new Date(Date.parse(`${clock.start}Z`) + Math.round(hours * HOUR)).toISOString().slice(0, 19);
}

// A timed chart comes with hours from the start.
function onTheClock(data, xaxis, clock) {
  if (!clock) return [data, {...xaxis, title: {text: "hours from the start"}}];
  if (clock.labels) {
    const labels = {tickformat: ".3f", hoverformat: ".3f", labelalias: clock.labels, tick0: 0, dtick: clock.tick_hours};
    return [data, {...xaxis, ...labels, title: {text: `from ${clock.start.slice(0, 10)}, when the clocks change`}}];
  }
  const times = hours => hours.map(each => wallTime(clock, each));
  const dated = data.map(trace => {
    if (trace.base) return {...trace, base: times(trace.base), x: trace.x.map(hours => hours * HOUR)};
    return {...trace, x: times(trace.x), ...(trace.width && {width: trace.width * HOUR})};
  });
  return [dated, {...xaxis, type: "date", tickangle: 0, hoverformat: "%-d %b, %H:%M", range: xaxis.range && times(xaxis.range)}];
}

// A line's values, and those of them that are no spikes. A line of steps repeats its last value.
function valuesOfLine(trace) {
  const all = trace.y.slice(0, trace.line?.shape === "hv" ? -1 : undefined).filter(Number.isFinite);
  const sorted = all.filter(value => value).sort((a, b) => a - b), tenth = Math.ceil(sorted.length / 10);
  if (sorted.length < 4) return {all, usual: all};
  const low = sorted[tenth], high = sorted.at(-1 - tenth), reach = 4 * Math.max(high - low, high, -low, 1);
  return {all, usual: all.filter(value => !value || (value > low - reach && value < high + reach))};
}

// Likewise. A whisker is a spike if it reaches far beyond every box.
function valuesOfBoxes(data) {
  const boxes = data.flatMap(trace => [...trace.q1, ...trace.q3]), reach = 4 * largest(boxes.map(Math.abs));
  const all = data.flatMap(trace => [...trace.lowerfence, ...trace.upperfence]);
  return {all, usual: reach ? [...boxes, ...all.filter(value => Math.abs(value) < reach)] : all};
}

// The axis of money, its range without spikes, and the furthest spike. Null where spikes take under half of it.
function withoutSpikes(data, layout) {
  const areAll = type => data.length && data.every(trace => trace.type === type), axis = areAll("box") ? "xaxis" : "yaxis";
  if (layout.meta?.keeps_spikes || !layout[axis].title?.text?.startsWith("$") || !(areAll("box") || areAll("scatter"))) return null;
  const parts = areAll("box") ? [valuesOfBoxes(data)] : data.map(valuesOfLine);
  const [low, high, lowest, highest] = [parts.flatMap(part => part.usual), parts.flatMap(part => part.all)]
    .flatMap(values => [smallest(values), largest(values)]);
  const margin = Math.max(high - low, Math.abs(high) / 5, 1) / 8;
  if (!(highest - lowest > 2 * (high - low + 2 * margin))) return null;
  return {axis, range: [low - margin, high + margin], spike: highest - high > low - lowest ? highest : lowest};
}

function offerFullScale(plot, {axis, range, spike}) {
  const note = Object.assign(document.createElement("p"), {className: "scale"}), button = document.createElement("button");
  function label(isFull) {
    note.replaceChildren(isFull ? "" : `A spike of ${number(spike)} is off the scale. `, button);
    button.textContent = isFull ? "Leave out the spikes" : "Show the full scale";
    button.onclick = () => {
      Plotly.relayout(plot, isFull ? {[`${axis}.range`]: [...range]} : {[`${axis}.autorange`]: true});
      label(!isFull);
    };
  }
  label(false);
  plot.after(note);
}

function draw(plot, data, layout, clock = page.clock) {
  let [xaxis, yaxis] = [layout.xaxis, layout.yaxis].map(axis => (
    {automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#aab3bd", ...axis}
  ));
  if (layout.meta?.is_timed) [data, xaxis] = onTheClock(data, xaxis, clock);
  const clipped = withoutSpikes(data, layout);
  if (plot.nextElementSibling?.className === "scale") plot.nextElementSibling.remove();
  if (clipped) {
    ({xaxis, yaxis})[clipped.axis].range = [...clipped.range];
    offerFullScale(plot, clipped);
  }
  const common = {
    height: 310,
    margin: {l: 55, r: 12, t: 12, b: 42},
    font: {family: "system-ui, sans-serif", size: 12, color: "#1d2733"},
    hovermode: "x unified",
    legend: {orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal"},
  };
  if (plot.clientWidth < 500 && layout.showlegend !== false && data.length > 4) common.height += 10 * data.length;
  Plotly.react(plot, data, {...common, ...layout, xaxis, yaxis}, {responsive: true, displayModeBar: false});
}

for (const plot of document.querySelectorAll(".plot")) {
  const {data, layout} = page.figures[plot.dataset.figure];
  draw(plot, data, layout);
}
