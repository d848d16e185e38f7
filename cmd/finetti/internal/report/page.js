// Text from the results reaches the page only as textContent, or on a canvas.

const data = JSON.parse(document.getElementById("data").textContent);
const { goal, keys, ruin, value, kind } = data;
const insurers = data.insurers ?? [];
const levels = data.levels ?? [];
const [EXCLUDED, FRONTIER] = [0, 2];
const ruleKeys = keys.filter((key) => key.rule);
const insurerKeys = keys.filter((key) => !key.rule);
const state = { insurer: insurers[0], q: 0 };

const element = (id) => document.getElementById(id);
const digits = (x) => String(Number(x.toPrecision(data.error > 0 ? 4 : 7)));
const describe = (row, some) => some.map((key) => `${key.name} = ${key.values[key.codes[row]]}`).join(", ");
const ruleOf = (row) => describe(row, ruleKeys) || (data.onlyPolicies ? "the best policy" : "the only rule");
const measures = (row) => `${goal.objective} ${digits(value[row])}, ruin_prob ${digits(ruin[row])}`;
const feasible = (row) => kind[row] !== EXCLUDED && ruin[row] <= state.q;
const chart = (id) => echarts.getInstanceByDom(element(id)) ?? echarts.init(element(id));
const tooltip = (formatter) => ({ renderMode: "richText", confine: true, formatter });

function make(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function rowsOf({ from, to }) {
  return Array.from({ length: to - from }, (_, i) => from + i);
}

// An insurer's rows start with its frontier, from the least ruin up.
const frontierRows = () => rowsOf(state.insurer).filter((row) => kind[row] === FRONTIER);
const bestRow = (q) => frontierRows().findLast((row) => ruin[row] <= q);

function better(a, b) {
  if (feasible(a) !== feasible(b)) return feasible(a);
  if (!feasible(a) || value[a] === value[b]) return ruin[a] < ruin[b];
  return value[a] < value[b] === goal.minimize;
}

// The slider is logarithmic, from a little under the frontier's least ruin to its greatest.
function sliderRange() {
  const known = [...frontierRows().map((row) => ruin[row]), ...levels].filter((q) => q > 0);
  const least = known.reduce((a, b) => Math.min(a, b), 1);
  const most = known.reduce((a, b) => Math.max(a, b), least);
  return [Math.log(Math.max(0.8 * least, most * 1e-9)), Math.log(Math.min(1, 1.05 * most))];
}

function showBest() {
  const row = bestRow(state.q);
  const safest = frontierRows()[0];
  const line = element("best");
  line.replaceChildren();
  if (row !== undefined) {
    make("strong", line, { textContent: `Best: ${ruleOf(row)}.` });
    line.append(` It gives ${measures(row)}.`);
  } else {
    make("strong", line, { textContent: "No rule is feasible." });
    if (safest !== undefined) line.append(` The least ruin_prob is ${digits(ruin[safest])}, at ${ruleOf(safest)}.`);
  }
  chart("frontier").setOption({
    series: [{
      id: "chosen",
      data: row === undefined ? [] : [[ruin[row], value[row], row]],
      markLine: { silent: true, symbol: "none", lineStyle: { color: "#1d2733" }, label: { formatter: "q" }, data: [{ xAxis: state.q }] },
    }],
  });
}

function drawFrontier() {
  const point = (row) => [ruin[row], value[row], row];
  const others = rowsOf(state.insurer).filter((row) => kind[row] !== FRONTIER);
  const bounds = (state.insurer.bounds ?? []).toSorted((a, b) => a[0] - b[0]);
  const optima = levels.map(bestRow).filter((row) => row !== undefined);
  const [least, most] = sliderRange().map(Math.exp);
  const wide = most > 100 * least && ruin[state.insurer.from] > 0;
  const series = [
    { name: "other rules", type: "scatter", data: others.map(point), symbolSize: 4, color: "#b4bec9", large: true, largeThreshold: 5000 },
    { name: "frontier", type: "line", step: "end", data: frontierRows().map(point), symbolSize: 5, showSymbol: frontierRows().length < 2000, color: "#1668b0" },
    { name: "best for each q", type: "scatter", data: optima.map(point), symbol: "diamond", symbolSize: 14, color: "#d9730d", z: 5 },
    { name: "bound on any policy", type: "line", data: bounds, lineStyle: { type: "dashed" }, symbol: "triangle", symbolSize: 9, color: "#2c8a57" },
    { name: "best policy", type: "scatter", data: policies().map((one) => [one.ruin, one.mean]), symbol: "rect", symbolSize: 11, color: "#8b3fb0", z: 5 },
  ].filter((one) => one.data.length > 0);
  chart("frontier").setOption({
    animation: false,
    legend: { top: 0, data: series.map((one) => one.name) },
    grid: { left: 70, right: 30, top: 48, bottom: 50 },
    tooltip: tooltip(({ seriesName, value: [q, mean, row] }) => {
      if (seriesName === "best policy") return `the best policy\n${policyMeasures({ ruin: q, mean })}`;
      return row === undefined ? `no policy pays more than ${digits(mean)} with ruin at most ${digits(q)}` : `${ruleOf(row)}\n${measures(row)}`;
    }),
    xAxis: { type: wide ? "log" : "value", name: "ruin_prob", nameLocation: "middle", nameGap: 28 },
    yAxis: { type: "value", name: goal.objective, nameLocation: "middle", nameGap: 50, scale: true },
    series: [...series, { id: "chosen", type: "scatter", symbolSize: 20, itemStyle: { color: "transparent", borderColor: "#1d2733", borderWidth: 2, opacity: 1 }, z: 6 }],
  }, true);
}

function listOptima() {
  const table = element("optima");
  const bounds = new Map(state.insurer.bounds ?? []);
  const means = new Map(data.onlyPolicies ? [] : policies().map((one) => [one.q, digits(one.mean)]));
  const line = (tag, cells, policy) => {
    const row = make("tr", table);
    [...cells.slice(0, bounds.size > 0 ? 6 : 4), ...(means.size > 0 ? [policy] : [])].forEach((textContent) => make(tag, row, { textContent }));
  };
  table.replaceChildren();
  if (levels.length > 0) line("th", ["q", "best rule", "ruin_prob", goal.objective, "bound", "of bound"], "best policy");
  for (const q of levels) {
    const row = bestRow(q);
    const bound = bounds.get(q);
    const found = row === undefined ? ["none is feasible", "", ""] : [ruleOf(row), digits(ruin[row]), digits(value[row])];
    line("td", [q, ...found, bound === undefined ? "" : digits(bound), bound > 0 && row !== undefined ? `${(100 * value[row] / bound).toFixed(1)}%` : ""], means.get(q) ?? "");
  }
}

// axisOf puts a key's values into at most so many cells, each wide enough to have a row left in it.
function axisOf(key, most) {
  if (!key) return { name: "", labels: [""], cell: () => 0 };
  const width = key.stride * Math.ceil(key.values.length / most / key.stride);
  return { name: key.name, labels: key.values.filter((_, i) => i % width === 0), cell: (row) => Math.floor(key.codes[row] / width) };
}

function drawMaps() {
  if (keys.length === 0) return;
  const chosen = ["across", "up"].map((id) => keys[element(id).value]);
  const [across, up] = [axisOf(chosen[0], 210), axisOf(chosen[1], 40)];
  const fixed = insurerKeys.filter((key) => !chosen.includes(key));
  const cells = new Map();
  for (const insurer of insurers) {
    if (fixed.some((key) => key.codes[insurer.from] !== key.codes[state.insurer.from])) continue;
    for (let row = insurer.from; row < insurer.to; row++) {
      const cell = across.cell(row) * up.labels.length + up.cell(row);
      if (!cells.has(cell) || better(row, cells.get(cell))) cells.set(cell, row);
    }
  }
  const rows = [...cells.values()];
  const best = bestRow(state.q);
  const draw = (id, name, values, colors) => {
    const point = (row) => [across.cell(row), up.cell(row), values[row], row];
    const shown = rows.map((row) => values[row]);
    const category = (axis, nameGap) => ({ type: "category", name: axis.name, data: axis.labels, nameLocation: "middle", nameGap, axisLabel: { width: 70, overflow: "truncate" } });
    chart(id).setOption({
      animation: false,
      title: { text: name, left: "center", top: 4, textStyle: { fontSize: 14 } },
      grid: { left: 60, right: 80, top: 34, bottom: 50 },
      tooltip: tooltip(({ value: [, , , row] }) => `${describe(row, keys)}\n${measures(row)}`),
      xAxis: category(across, 28),
      yAxis: category(up, 36),
      visualMap: {
        min: Math.min(...shown), max: Math.max(...shown), dimension: 2, seriesIndex: [0, 1], inRange: { color: colors }, right: 0, top: "middle",
        text: [Math.max(...shown), Math.min(...shown)].map((x) => String(Number(x.toPrecision(3)))), hoverLink: false,
      },
      series: [
        { type: "heatmap", data: rows.filter(feasible).map(point), progressive: 0 },
        { type: "heatmap", data: rows.filter((row) => !feasible(row)).map(point), progressive: 0, itemStyle: { opacity: 0.22 } },
        { type: "scatter", data: best === undefined ? [] : [point(best)], symbolSize: 14, itemStyle: { color: "transparent", borderColor: "#d6260f", borderWidth: 3, opacity: 1 }, z: 5 },
      ],
    }, true);
  };
  draw("ruin-map", "ruin_prob", ruin, ["#f6c85f", "#e0702a", "#7a1f3d"]);
  draw("value-map", goal.objective, value, ["#9fd8c4", "#2b8cbe", "#12286b"]);
}

let pendingMaps;

function setLevel(q, source) {
  const [least, most] = sliderRange();
  state.q = q;
  if (source !== "q") element("q").value = q;
  if (source !== "slider") element("slider").value = 1000 * (Math.log(q) - least) / (most - least);
  showBest();
  drawBarriers();
  clearTimeout(pendingMaps);
  pendingMaps = setTimeout(drawMaps, 60); // so that the slider stays smooth
}

function setInsurer(insurer) {
  state.insurer = insurer;
  for (const key of insurerKeys) {
    key.input.value = key.codes[insurer.from];
    if (key.output) key.output.textContent = key.values[key.codes[insurer.from]];
  }
  drawFrontier();
  listOptima();
  setLevel(state.q);
}

// Keys can move together, so a choice goes to the insurer that has it and agrees with most of the others.
function choose(key) {
  const agreement = ({ from }) => insurerKeys.reduce((sum, other) => sum + (other.codes[from] === Number(other.input.value)) * (other === key ? keys.length : 1), 0);
  setInsurer(insurers.reduce((a, b) => (agreement(b) > agreement(a) ? b : a)));
}

function addControls() {
  for (const key of insurerKeys) {
    const label = make("label", element("insurer"), { textContent: `${key.name} ` });
    if (key.values.length <= 2000) {
      key.input = make("select", label);
      key.values.forEach((textContent, i) => make("option", key.input, { textContent, value: i }));
    } else {
      key.input = make("input", label, { type: "range", max: key.values.length - 1 });
      key.output = make("span", label);
    }
    key.input.onchange = () => choose(key);
  }
  const bySize = (some) => some.toSorted((a, b) => b.values.length - a.values.length);
  const preferred = [...bySize(ruleKeys), ...bySize(insurerKeys)];
  ["across", "up"].forEach((id, i) => {
    keys.forEach((key, at) => make("option", element(id), { textContent: key.name, value: at }));
    if (id === "up") make("option", element(id), { textContent: "nothing", value: -1 });
    element(id).value = keys.indexOf(preferred[i]);
    element(id).onchange = drawMaps;
  });
  element("maps").hidden = keys.length === 0;
  element("q").oninput = ({ target }) => target.value !== "" && target.validity.valid && setLevel(Number(target.value), "q");
  element("slider").oninput = ({ target }) => {
    const [least, most] = sliderRange();
    setLevel(Number(Math.exp(least + (most - least) * target.value / 1000).toPrecision(3)), "slider");
  };
  window.onresize = () => document.querySelectorAll(".chart").forEach((div) => echarts.getInstanceByDom(div)?.resize());
}

element("summary").textContent =
  `The ${goal.minimize ? "least" : "greatest"} ${goal.objective} with ${["ruin_prob at most q", ...goal.limits].join(" and ")}, among ${data.rows.toLocaleString("en")} rows.` +
  (data.thinned ? ` The charts show every point of the frontier and ${ruin.length.toLocaleString("en")} rows in all.` : "");
if (insurers.length === 0) {
  element("charts").hidden = true;
} else {
  addControls();
  const frontier = frontierRows();
  state.q = levels[Math.floor((levels.length - 1) / 2)] ?? Math.min(1, Number((1.01 * ruin[frontier[frontier.length >> 1] ?? 0]).toPrecision(3)));
  setInsurer(insurers[0]);
}
drawTails();
